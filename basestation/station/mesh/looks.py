"""A link is probed in several looks, at separate times, since one look may fall within or between outages.

Looks that agree are so many samples. If they disagree, the link fails in bursts: each look then says only
whether it was up at the time, however many probes it had.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean

from basestation.station.mesh.estimates import CHANGE_THRESHOLD, LEAST_REMEMBERED
from firmware_protocol.packets import ProbeResult

LOOKS = 4

# Messages sent, and failed.
Count = tuple[float, float]


@dataclass(slots=True)
class Looks:
    """What the survey that is under way has seen of one link, from both ends."""

    before: Count = (0.0, 0.0)
    counts: list[Count] = field(default_factory=list)
    results: dict[str, list[ProbeResult]] = field(default_factory=dict)

    @property
    def is_found(self) -> bool:
        return any(failed < sent for sent, failed in self.counts)

    @property
    def evidence(self) -> Count:
        """With what was known before, unless the link has changed since."""
        now = pooled(self.counts)
        return _total([self.before, now]) if _agree([self.before, now]) else now


def probes_a_look(probes: int) -> int:
    return math.ceil(probes / LOOKS)


def pooled(counts: Sequence[Count]) -> Count:
    """Where they disagree: the mean of their rates, with so little weight that traffic can overturn it."""
    sent, failed = _total(counts)
    if _agree(counts):
        return sent, failed
    weight = min(sent, LEAST_REMEMBERED)
    return weight, weight * fmean(failed / sent for sent, failed in counts)


def as_one(results: Sequence[ProbeResult]) -> ProbeResult:
    """Looks from one end. Efforts are relative to a profile, so only those with the last one's are taken."""
    sent, failed = pooled([(each.sent, each.failed) for each in results])
    alike = [each for each in results if each.profile == results[-1].profile]
    weights = [each.sent for each in alike]
    return results[-1]._replace(
        sent=round(sent),
        failed=round(failed),
        tx_effort=round(fmean([each.tx_effort for each in alike], weights)),
        rx_effort=round(fmean([each.rx_effort for each in alike], weights)),
    )


def _agree(counts: Sequence[Count]) -> bool:
    """By the log-likelihood ratio of a rate for each, against one rate for all."""
    return sum(map(_log_likelihood, counts)) - _log_likelihood(_total(counts)) < CHANGE_THRESHOLD


def _log_likelihood(count: Count) -> float:
    sent, failed = count
    return sum(part * math.log(part / sent) for part in (failed, sent - failed) if part > 0)


def _total(counts: Sequence[Count]) -> Count:
    return sum(sent for sent, _ in counts), sum(failed for _, failed in counts)

"""From counts of messages and failures to a link's failure rate, and to noticing that it has changed."""

import math
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from basestation.store.records import LinkRecord

# The prior is normal in log-odds. With a mean of 1% this spread puts 95% of links between 0.05% and 5%,
# yet unlike a beta prior of that width it yields at once to a link that is plainly weak.
PRIOR_SPREAD = 1.2
# Forgetting stops here, or a weak link that no route uses would drift back to looking good.
LEAST_REMEMBERED = 100
# A steady link reaches this log-likelihood ratio by chance about once in e^17 = 24 million failures.
CHANGE_THRESHOLD = 17.0
# The changes looked for: odds three times worse or better, and big enough to matter to a route.
CHANGE_ODDS = 3.0
LEAST_CHANGE = 0.04
# A lucky discovery must not make the first few failures of an ordinary link look like a change.
LEAST_TESTED_RATE = 0.01

Floats = NDArray[np.float64]


class Estimate(NamedTuple):
    """The posterior mean, its 95% interval, and the weight of the samples behind it."""

    failure: float
    low: float
    high: float
    samples: float


class Change(Enum):
    WORSE = auto()
    BETTER = auto()


def posterior(sent: Floats, failed: Floats, prior_failure: float) -> list[Estimate]:
    """With x the log-odds of failure: density(x) ∝ normal(x) * p^failed * (1 - p)^(sent - failed)."""
    centre = _prior_centre(prior_failure)
    mode = np.log((failed + 0.5) / (sent - failed + 0.5))
    for _ in range(20):
        rate = _rate(mode)
        curvature = sent * rate * (1 - rate) + PRIOR_SPREAD**-2
        mode += np.clip((failed - sent * rate - (mode - centre) / PRIOR_SPREAD**2) / curvature, -1, 1)
    spread = curvature**-0.5
    # A grid that follows the mode stays exact however many samples there are.
    grid = mode[:, None] + spread[:, None] * np.linspace(-6, 6, 25)
    log_density = failed[:, None] * grid - sent[:, None] * np.logaddexp(0, grid)
    log_density -= (grid - centre) ** 2 / (2 * PRIOR_SPREAD**2)
    weight = np.exp(log_density - log_density.max(axis=1, keepdims=True))
    mean = (weight * _rate(grid)).sum(axis=1) / weight.sum(axis=1)
    columns = mean, _rate(mode - 1.96 * spread), _rate(mode + 1.96 * spread), sent
    return [Estimate(*row) for row in np.column_stack(columns).tolist()]


def remembered(link: LinkRecord, cycle: int, half_life_cycles: float) -> tuple[float, float]:
    """The link's samples and failures, each weighted by 2^(-age / half life)."""
    if link.sent <= LEAST_REMEMBERED or cycle <= link.evidence_cycle:
        return link.sent, link.failed
    kept = max(0.5 ** ((cycle - link.evidence_cycle) / half_life_cycles), LEAST_REMEMBERED / link.sent)
    return link.sent * kept, link.failed * kept


def plain_rate(link: LinkRecord) -> float:
    """The rate before any change that may be under way, kept off 0 and 1."""
    failed = max(0.0, link.failed - link.change_failed)
    return (failed + 0.5) / (max(failed, link.sent - link.change_sent) + 1)


def add_samples(
    link: LinkRecord, sent: int, failed: int, cycle: int, half_life_cycles: float
) -> Change | None:
    """A two-sided CUSUM test runs alongside. When it fires, only the samples since the change are kept."""
    link.sent, link.failed = remembered(link, cycle, half_life_cycles)
    link.evidence_cycle = cycle
    if link.sent:
        _test_for_change(link, sent, failed)
    link.sent += sent
    link.failed += failed
    if abs(link.change_score) < CHANGE_THRESHOLD:
        return None
    change = Change.WORSE if link.change_score > 0 else Change.BETTER
    start_afresh(link, link.change_sent, link.change_failed, cycle)
    return change


def doubt(link: LinkRecord) -> None:
    """Keep the rate, but so little weight that new samples can overturn it."""
    kept = min(1.0, LEAST_REMEMBERED / max(1.0, link.sent))
    link.sent, link.failed = link.sent * kept, link.failed * kept
    link.change_score, link.change_sent, link.change_failed = 0.0, 0, 0


def start_afresh(link: LinkRecord, sent: float, failed: float, cycle: int) -> None:
    link.sent, link.failed, link.evidence_cycle = float(sent), float(failed), cycle
    link.change_score, link.change_sent, link.change_failed = 0.0, 0, 0


def restore(link: LinkRecord, before: LinkRecord) -> None:
    link.sent, link.failed, link.evidence_cycle = before.sent, before.failed, before.evidence_cycle
    link.change_score, link.change_sent, link.change_failed = 0.0, 0, 0


def _test_for_change(link: LinkRecord, sent: int, failed: int) -> None:
    rate = max(plain_rate(link), LEAST_TESTED_RATE)
    if not (failed or link.change_score) and rate <= LEAST_CHANGE:
        # Most reports come this way: a good link has lost nothing, which is no evidence of any change.
        return
    worse = max(_with_odds(rate, CHANGE_ODDS), rate + LEAST_CHANGE * (1 - rate))
    for_worse = _log_ratio(sent, failed, worse, rate)
    for_better = (
        _log_ratio(sent, failed, _with_odds(rate, 1 / CHANGE_ODDS), rate) if rate > LEAST_CHANGE else 0
    )
    if link.change_score > 0 and link.change_score + for_worse > max(0, for_better):
        link.change_score += for_worse
    elif link.change_score < 0 and for_better - link.change_score > max(0, for_worse):
        link.change_score -= for_better
    else:
        link.change_score = for_worse if for_worse > 0 else min(0.0, -for_better)
        link.change_sent = link.change_failed = 0
    if link.change_score:
        link.change_sent += sent
        link.change_failed += failed


def _log_ratio(sent: int, failed: int, rate: float, against: float) -> float:
    return failed * math.log(rate / against) + (sent - failed) * math.log((1 - rate) / (1 - against))


def _with_odds(rate: float, factor: float) -> float:
    return rate * factor / (1 - rate + rate * factor)


def _rate(log_odds: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-log_odds)))


@cache
def _prior_centre(prior_failure: float) -> float:
    """The centre at which the prior's mean failure rate is `prior_failure`."""
    steps, weights = np.polynomial.hermite_e.hermegauss(15)
    centres = np.linspace(-12, 1, 131)
    means = _rate(centres[:, None] + PRIOR_SPREAD * steps) @ weights / weights.sum()
    return float(np.interp(math.log(prior_failure), np.log(means), centres))

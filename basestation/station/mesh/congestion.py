"""Tells a crowded channel from bad links.

Messages that collide are counted as failures, just as on a bad link. But probes are sent in turn, so on a
crowded channel they still get through. When many links fail at once, some are probed. If those are sound, the
mesh is congested: its counters then say nothing about its links, and no table would help.
"""

from collections.abc import Collection
from dataclasses import dataclass

from basestation.station.mesh import estimates
from basestation.station.mesh.variation import RECENT_CYCLES
from basestation.station.state.context import Context
from basestation.store.records import LinkRecord, NodeRecord
from basestation.store.tables import copy_of

LinkKey = tuple[str, str]

# Counters are judged over one to two of these.
WINDOW_CYCLES = 10
# A link is ailing after this many failures, if they are this much more than its estimate foretold.
LEAST_FAILURES, LEAST_EXCESS = 3, 0.15
# Fewer ailing links, or a smaller part of those in use, may have a local cause such as a dead relay.
LEAST_LINKS, LEAST_PART = 4, 1 / 3
LINKS_PROBED = 7
# A link is sound if its probes show at most this part of that excess.
SOUND_PART = 0.25
# A verdict of congestion stands for this long, so the probes for another cost under one a cycle. Any other
# stands until the estimates have had time to take in the failures.
VERDICT_CYCLES, DOUBT_CYCLES = 720, 120


@dataclass(slots=True)
class _Traffic:
    # The link as it was known before this traffic.
    before: LinkRecord
    since_cycle: int
    heard_cycle: int = 0
    sent: int = 0
    failed: int = 0

    @property
    def foretold(self) -> float:
        return 1.0 if self.before.down else estimates.plain_rate(self.before)

    @property
    def is_ailing(self) -> bool:
        return self.failed >= max(LEAST_FAILURES, self.sent * (self.foretold + LEAST_EXCESS))


class Congestion:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.is_found = False
        self._traffic: dict[LinkKey, _Traffic] = {}
        # While it is suspected: the links being probed, and whether each is sound.
        self._sound: dict[LinkKey, bool | None] = {}
        # Links that come and go probe as either sound or dead, so one that is dead speaks against congestion.
        self._met_outage = False
        self._asked_cycle = -VERDICT_CYCLES
        self._calm_since_cycle = 0
        self._is_expected = False

    @property
    def holds_pushes(self) -> bool:
        return self.is_found or self._is_expected or bool(self._sound)

    def watch_restarts(self, nodes: Collection[NodeRecord]) -> None:
        """Released nodes that boot together then report together, and that takes some cycles to show."""
        since_cycle = self._context.clock.cycle - RECENT_CYCLES
        restarted = sum(
            node.previous_boot_id is not None and node.boot_cycle > since_cycle and not node.detours
            for node in nodes
        )
        self._is_expected = restarted >= max(LEAST_LINKS, len(nodes) / 2)

    def on_traffic(self, link: LinkRecord, sent: int, failed: int) -> None:
        """Before the link's estimate takes them in."""
        key, cycle = (link.a, link.b), self._context.clock.cycle
        traffic = self._traffic.get(key)
        if traffic is None:
            traffic = self._traffic[key] = _Traffic(copy_of(link), cycle)
        elif cycle - traffic.since_cycle >= WINDOW_CYCLES and not self._sound:
            keeps_past = failed or traffic.is_ailing
            if not keeps_past or cycle - traffic.since_cycle >= 2 * WINDOW_CYCLES:
                traffic = self._traffic[key] = _Traffic(copy_of(link), cycle)
        traffic.heard_cycle = cycle
        traffic.sent += sent
        traffic.failed += failed

    def on_probes(self, key: LinkKey, sent: int, failed: int) -> None:
        if key in self._sound and (traffic := self._traffic.get(key)):
            excess = traffic.failed / traffic.sent - traffic.foretold
            self._sound[key] = failed / sent <= traffic.foretold + SOUND_PART * excess
            self._met_outage |= failed == sent

    def links_to_probe(self) -> list[LinkKey]:
        return [key for key, is_sound in self._sound.items() if is_sound is None]

    def review(self) -> list[LinkRecord]:
        """Once a cycle. When it finds congestion, it gives the links as they were known before it."""
        cycle = self._context.clock.cycle
        if self._sound:
            return self._judge()
        self._traffic = {
            key: each for key, each in self._traffic.items() if cycle - each.heard_cycle <= 2 * WINDOW_CYCLES
        }
        ailing = [key for key, each in self._traffic.items() if each.is_ailing]
        if len(ailing) >= LEAST_LINKS:
            self._calm_since_cycle = cycle
        is_many = len(ailing) >= max(LEAST_LINKS, LEAST_PART * len(self._traffic))
        # Links that all meet at one sensor point to that sensor. At the base, messages do collide.
        is_widespread = is_many and not set(ailing[0]).intersection(*ailing) - {self._context.base}
        rest_cycles = VERDICT_CYCLES if self.is_found else DOUBT_CYCLES
        if self.is_found and cycle - self._calm_since_cycle >= WINDOW_CYCLES:
            self._end("messages get through again")
            self._asked_cycle = -VERDICT_CYCLES
        elif (is_widespread or self.is_found) and ailing and cycle - self._asked_cycle >= rest_cycles:
            ailing.sort(key=lambda key: -self._traffic[key].failed)
            self._sound, self._asked_cycle = dict.fromkeys(ailing[:LINKS_PROBED]), cycle
            self._met_outage = False
        return []

    def _judge(self) -> list[LinkRecord]:
        answers = [is_sound for is_sound in self._sound.values() if is_sound is not None]
        is_refuted = self._met_outage or answers.count(False) > 1
        is_early = self._context.clock.cycle - self._asked_cycle < WINDOW_CYCLES
        if len(answers) < len(self._sound) and is_early and not is_refuted:
            return []
        self._sound = {}
        if is_refuted or sum(answers) < LEAST_LINKS - 1:
            self._end("probes now fail too")
            return []
        if self.is_found:
            return []
        self.is_found, self._calm_since_cycle = True, self._context.clock.cycle
        sent, failed = (
            sum(getattr(each, name) for each in self._traffic.values()) for name in ("sent", "failed")
        )
        self._context.note(
            "congestion",
            f"The radio channel is congested: {failed / sent:.0%} of messages fail a hop, "
            f"but {sum(answers)} of {len(answers)} links that were probed are sound.",
            "warning",
        )
        return [each.before for each in self._traffic.values()]

    def _end(self, why: str) -> None:
        if self.is_found:
            self.is_found = False
            self._context.note("congestion-over", f"The radio channel no longer counts as congested: {why}.")

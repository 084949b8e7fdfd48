"""How links have varied, and so how long a change is likely to last and what a link is likely to be like."""

import math
from collections import deque

from basestation.station.state.context import Context
from basestation.store.records import LinkRecord

WEEK_SECONDS = 7 * 86400
# As long as congestion may take to be found.
RECENT_CYCLES = 40


class Variation:
    def __init__(self, context: Context) -> None:
        self._context = context
        # The cycles of the latest changes, and whether each was a recovery.
        self._recent: deque[tuple[int, bool]] = deque()

    @property
    def lasting_cycles(self) -> float:
        """The usual time between two changes of a link in use, over one more than what has been undone.

        A link's recovery undoes its change, and a push undoes the routes before it. A new site starts with a
        week to its credit. Where nothing has changed, nothing is expected to.
        """
        site = self._context.record
        if site.link_changes < 0.5:
            return math.inf
        watched_cycles = site.link_cycles + WEEK_SECONDS / self._context.clock.cycle_seconds
        return watched_cycles / site.link_changes / (1 + site.link_recoveries)

    @property
    def chance_of_undoing(self) -> float:
        """That the next push will have to be undone by another, judged by what has been undone lately."""
        undone = self._context.record.link_recoveries
        return undone / (1 + undone)

    def on_push(self) -> None:
        self._context.record.link_recoveries += 1

    def on_change(self, link: LinkRecord, for_the_better: bool) -> None:
        site = self._context.record
        cycle, is_recovery = self._context.clock.cycle, for_the_better and link.changed_cycle > 0
        site.link_changes += 1
        site.link_recoveries += is_recovery
        link.changed_cycle = max(1, cycle)
        self._recent.append((cycle, is_recovery))
        while self._recent[0][0] < cycle - RECENT_CYCLES:
            self._recent.popleft()

    def forget_recent_changes(self) -> None:
        site, since_cycle = self._context.record, self._context.clock.cycle - RECENT_CYCLES
        recoveries = [is_recovery for cycle, is_recovery in self._recent if cycle >= since_cycle]
        site.link_changes = max(0.0, site.link_changes - len(recoveries))
        site.link_recoveries = max(0.0, site.link_recoveries - sum(recoveries))
        self._recent.clear()

    def on_period(self, cycles: int, used: list[tuple[LinkRecord, float, float]]) -> None:
        """Takes each link that was in use, with its failure and its cost in that period."""
        site, kept = self._context.record, 0.5 ** (cycles / self._context.settings.half_life_cycles)
        site.link_cycles = kept * site.link_cycles + cycles * len(used)
        site.link_changes, site.link_recoveries = kept * site.link_changes, kept * site.link_recoveries
        for link, failure, cost_uc in used:
            link.past_cycles = kept * link.past_cycles + cycles
            link.past_failure += (failure - link.past_failure) * cycles / link.past_cycles
            link.past_uc += (cost_uc - link.past_uc) * cycles / link.past_cycles
            self._context.writes.add_lazily(link)

    def expected(self, link: LinkRecord, failure: float, cost_uc: float) -> tuple[float, float]:
        """Its failure and cost from now on: today's while they are likely to last, then its past's."""
        lasting = max(self.lasting_cycles, self._context.clock.cycle - link.changed_cycle)
        past = link.past_cycles / (link.past_cycles + lasting)
        return failure + past * (link.past_failure - failure), cost_uc + past * (link.past_uc - cost_uc)

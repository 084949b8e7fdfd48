"""Gives single links another try: watched ones when due, the one idle longest now and then, or in a sweep.

When several busy links worsen at once, the idle ones near them have probably changed too. Routes planned on
their old estimates would find that out one push at a time, and a push costs far more than probing them.
"""

from itertools import islice

from basestation.routing import link_key
from basestation.routing.network import MICROCOULOMBS_PER_MAH, YEAR_SECONDS
from basestation.station.downlink.link_surveys import LinkSurveys
from basestation.station.mesh import estimates
from basestation.station.mesh.congestion import VERDICT_CYCLES
from basestation.station.mesh.knowledge import Mesh
from basestation.station.mesh.links import LinkKey
from basestation.station.state.clock import Moment
from basestation.station.state.context import Context
from basestation.store.records import LinkRecord

# Enough to tell a dead or weak link from a good one, for about a 250,000th of a battery.
PROBES = 100
# Enough to tell whether a dead link has come back.
DOWN_PROBES = 20
# The part of a battery that probes may use at once, and in a year. In a restless building they could
# otherwise cost more life than any route wins.
MOST_AT_ONCE, MOST_A_YEAR = 1e-5, 0.005
MOST_A_CYCLE = 4
IDLE_CYCLES = 10
SWEPT_A_CYCLE = 60
SWEEP_TRIES = 4
# In congestion, most requests or their answers are lost.
CONGESTED_TRIES = 16
# So that a push does not wait long on a large site.
MOST_SWEPT = 400
SWEEP_ANSWER_CYCLES = 2
# This many links must have worsened within the window, which is also the least time between sweeps.
LINKS_FOR_SWEEP = 2
SWEEP_WINDOW_CYCLES = 120


class Probes:
    def __init__(self, context: Context, mesh: Mesh, surveys: LinkSurveys) -> None:
        self._context = context
        self._mesh = mesh
        self._surveys = surveys
        self._idle_probe_cycle = context.clock.cycle
        self._tried_cycle: dict[LinkKey, int] = {}
        # For each battery, the cycle by which it will have earned what probes have cost it.
        self._paid_up_cycle: dict[str, float] = {}
        self._to_sweep: list[tuple[LinkRecord, int]] = []
        self._swept = Moment(float("-inf"), -SWEEP_WINDOW_CYCLES)

    @property
    def sweeping(self) -> bool:
        return bool(self._to_sweep) or not self._context.clock.has_passed(self._swept, SWEEP_ANSWER_CYCLES)

    def sweep_if_widespread(self) -> bool:
        context, links = self._context, self._mesh.links
        since_cycle = context.clock.cycle - SWEEP_WINDOW_CYCLES
        worsened = [key for key, cycle in links.worsened_cycle.items() if cycle > since_cycle]
        if self._to_sweep or len(worsened) < LINKS_FOR_SWEEP or self._swept.cycle > since_cycle:
            return False
        # What harms one link of a node, such as a moved cabinet, mostly harms its others too.
        near = {link_key(end, other) for key in worsened for end in key for other in links.neighbours(end)}
        # One with little traffic may be failing too, long before its counters can prove it.
        idle = [
            link
            for link in map(links.records.__getitem__, sorted(near))
            if link.evidence_cycle <= context.clock.cycle - IDLE_CYCLES or link.change_score > 0
        ]
        self._to_sweep = [(link, 0) for link in idle if not link.down and not link.banned][:MOST_SWEPT]
        if not self._to_sweep:
            return False
        context.note(
            "links-probed",
            f"{len(worsened)} links have worsened, so {len(self._to_sweep)} idle ones nearby are probed.",
        )
        return True

    def on_cycle(self) -> None:
        cycle, links = self._context.clock.cycle, self._mesh.links
        for key in links.congestion.links_to_probe():
            # These cannot wait to be afforded, but other probes then wait for them to be paid off.
            if key not in self._surveys.unanswered:
                self._pay_for(links.records[key])
            self._probe(links.records[key])
        if links.congestion.is_found:
            self._probe_the_silent()
        due = [link for link in links.watched.values() if (link.probe_cycle or 0) <= cycle]
        due = [link for link in due if not links.is_being_tried(link)]
        due.sort(key=lambda link: link.probe_wait_cycles)
        for link in islice(filter(self._can_afford, due), MOST_A_CYCLE):
            links.postpone_probe(link)
            self._pay_for(link)
            self._probe(link)
        self._sweep_some()
        interval = self._context.settings.probe_interval_cycles
        if interval and cycle - self._idle_probe_cycle >= interval:
            self._idle_probe_cycle = cycle
            idle = [link for link in links.records.values() if not link.down and not link.banned]
            stalest = min(idle, key=self._last_tried_cycle, default=None)
            if stalest and cycle - stalest.evidence_cycle >= interval:
                self._probe(stalest)

    def _probe_the_silent(self) -> None:
        """In congestion, only probes can tell a dead relay from one whose reports collide."""
        cycle, links = self._context.clock.cycle, self._mesh.links
        for relay in self._mesh.snapshot().silent_relays:
            own = [links.records[link_key(relay.id, other)] for other in sorted(links.neighbours(relay.id))]
            own = sorted((link for link in own if not link.down), key=estimates.plain_rate)
            for link in own[:MOST_A_CYCLE]:
                key = link.a, link.b
                is_due = self._tried_cycle.get(key, 0) < max(relay.silent_cycle, cycle - VERDICT_CYCLES)
                if is_due or self._surveys.unanswered.get(key, CONGESTED_TRIES) < CONGESTED_TRIES:
                    self._probe(link)

    def _sweep_some(self) -> None:
        """A link stays in the queue until it is answered for, since the worst are the likeliest not to be."""
        waiting = [
            (link, tries)
            for link, tries in self._to_sweep
            if not tries or (link.a, link.b) in self._surveys.unanswered
        ]
        self._to_sweep = waiting[SWEPT_A_CYCLE:]
        for link, tries in waiting[:SWEPT_A_CYCLE]:
            if not self._can_afford(link):
                continue
            if not tries:
                estimates.doubt(link)
            self._pay_for(link)
            self._probe(link)
            self._swept = self._context.clock.now
            if tries + 1 < SWEEP_TRIES:
                self._to_sweep.append((link, tries + 1))

    def _can_afford(self, link: LinkRecord) -> bool:
        """A dear probe is saved up for. On credit, it would hold up the cheap ones of dead links."""
        most = self._cycles_to_earn(MOST_AT_ONCE)
        return all(
            self._paid_up_cycle.get(end, 0) + min(price, most) <= self._context.clock.cycle + most
            for end, price in self._prices(link).items()
        )

    def _pay_for(self, link: LinkRecord) -> None:
        for end, price in self._prices(link).items():
            self._paid_up_cycle[end] = max(self._paid_up_cycle.get(end, 0), self._context.clock.cycle) + price

    def _prices(self, link: LinkRecord) -> dict[str, float]:
        """The cycles that each end's battery takes to earn a probe of the link."""
        charge_uah = (
            _probes_for(link) * self._mesh.links.cost_uc(link.a, link.b) / 2 * 1000 / MICROCOULOMBS_PER_MAH
        )
        return {
            end: self._cycles_to_earn(charge_uah / node.capacity_uah)
            for end in (link.a, link.b)
            if (node := self._mesh.nodes.records.get(end)) and node.capacity_uah and not node.mains
        }

    def _cycles_to_earn(self, part: float) -> float:
        return part / MOST_A_YEAR * YEAR_SECONDS / self._context.clock.cycle_seconds

    def _last_tried_cycle(self, link: LinkRecord) -> int:
        return max(link.evidence_cycle, self._tried_cycle.get((link.a, link.b), 0))

    def _probe(self, link: LinkRecord) -> None:
        self._tried_cycle[link.a, link.b] = self._context.clock.cycle
        self._surveys.ask((link.a, link.b), _probes_for(link))


def _probes_for(link: LinkRecord) -> int:
    return DOWN_PROBES if link.down else PROBES

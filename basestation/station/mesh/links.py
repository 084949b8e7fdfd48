"""What is known of each link, from probes, counters and alarms.

An alarm alone may be a burst. A link is down only when no message has crossed it for some cycles after
one, or when every probe fails against all odds. A link that is down or has worsened is watched: it is probed
at doubling intervals, since no route will bring fresh samples, unless its nodes detour.
"""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from basestation.routing import link_key
from basestation.station.mesh import estimates
from basestation.station.mesh.arrivals import Arrivals
from basestation.station.mesh.congestion import Congestion
from basestation.station.mesh.estimates import Change, Estimate
from basestation.station.mesh.looks import Looks, as_one, pooled
from basestation.station.mesh.lost_acks import LostAcks
from basestation.station.mesh.variation import Variation
from basestation.station.state.clock import Moment
from basestation.station.state.context import Context, listed, node_id
from basestation.store.records import DirectionRecord, LinkRecord
from firmware_protocol.codec import distance
from firmware_protocol.detours import RETRY_PERIOD
from firmware_protocol.packets import EFFORT_SCALE, LinkCounters, ProbeResult

LinkKey = tuple[str, str]

# Long enough for a probe to be sent and answered, and for a passing crowd to move on.
ALARM_HOLD_CYCLES = 4
FIRST_PROBE_CYCLES = 2
LONGEST_PROBE_WAIT_CYCLES = 1440
# A link that fails this often raises alarms (8 failures in a row) by chance, so only its counts are heeded.
ALARM_IS_NORMAL_ABOVE = 0.3
HEALTHY_FAILURE = 0.05
# A stray success does not bring a link back, and a weak link's run of failures does not take it down.
BACK_BELOW_FAILURE = 0.8
BY_CHANCE = 1e-3
# A leaf tries a failing link about this often, and needs a few reports to tell of it.
TRIED_CYCLES = 4 * RETRY_PERIOD
# More than any link carries between two reports; a larger step is a damaged counter.
MOST_MESSAGES_BETWEEN_REPORTS = 1 << 24
# Too few successes to hide a failure that follows them.
FEW_MESSAGES = 8


class Links:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.records = {(link.a, link.b): link for link in context.database.load(LinkRecord)}
        self.directions = {(way.sender, way.receiver): way for way in context.database.load(DirectionRecord)}
        self.watched = {key: link for key, link in self.records.items() if link.probe_cycle is not None}
        self.traffic: dict[LinkKey, list[int]] = defaultdict(lambda: [0, 0])
        self.worsened_cycle: dict[LinkKey, int] = {}
        self.looks: dict[LinkKey, Looks] = {}
        self._history: dict[LinkKey, tuple[float, float]] = {}
        self._neighbours: dict[str, set[str]] = defaultdict(set)
        for a, b in self.records:
            self._join(a, b)
        self._alarms: dict[LinkKey, Moment] = {}
        self._tried_cycle: dict[LinkKey, int] = {}
        self.arrivals = Arrivals(context, self.records)
        self.variation = Variation(context)
        self.congestion = Congestion(context)
        self.lost_acks = LostAcks()

    def neighbours(self, node: str) -> set[str]:
        return self._neighbours.get(node, set())

    def direction(self, sender: str, receiver: str) -> DirectionRecord:
        """Where only the other end has reported, the link is taken to be symmetric."""
        return self.directions.get((sender, receiver)) or self.directions[receiver, sender]

    def cost_uc(self, a: str, b: str) -> float:
        """Of a message to both ends together, in the mean of the two directions."""
        return sum(way.tx_uc + way.rx_uc for way in (self.direction(a, b), self.direction(b, a))) / 2

    def is_being_tried(self, link: LinkRecord) -> bool:
        """Whether traffic tells all that probes would. Where nodes cannot detour, the first is still sent."""
        return self._context.clock.cycle - self._tried_cycle.get((link.a, link.b), -math.inf) <= TRIED_CYCLES

    def end_period(self, cycles: int) -> dict[LinkKey, list[int]]:
        """The messages and failures of each link since the last time."""
        traffic, self.traffic = self.traffic, defaultdict(lambda: [0, 0])
        used = [
            (self.records[key], failed / sent, self.cost_uc(*key)) for key, (sent, failed) in traffic.items()
        ]
        self.variation.on_period(cycles, used)
        return traffic

    def estimate_all(self) -> dict[LinkKey, Estimate]:
        settings, cycle = self._context.settings, self._context.clock.cycle
        counts = [
            estimates.remembered(link, cycle, settings.half_life_cycles) for link in self.records.values()
        ]
        sent, failed = np.array(counts, dtype=float).reshape(-1, 2).T
        return dict(zip(self.records, estimates.posterior(sent, failed, settings.prior_failure), strict=True))

    def on_look(self, sender: str, result: ProbeResult) -> None:
        """One look of a survey. It takes no link down, and is no news of a change, however it differs."""
        receiver, result = node_id(result.neighbour), self._really(sender, result)
        key = link_key(sender, receiver)
        looks = self._looks_at(key)
        looks.counts.append((result.sent, result.failed))
        looks.results.setdefault(sender, []).append(result)
        if not looks.is_found:
            return
        if key not in self.records:
            self.records[key] = LinkRecord(*key)
            self._join(*key)
            self.arrivals.on_new_link()
            self._context.version += 1
        self._note_costs(sender, as_one(looks.results[sender]))
        self._take_looks(self.records[key], looks)

    def on_survey_complete(self, sender: str, unanswered: Iterable[tuple[str, int]]) -> None:
        """Takes the looks that its answers left out, by neighbour and probes. Links never found have gone."""
        for neighbour, probes in unanswered:
            self._looks_at(link_key(sender, neighbour)).counts.append((probes, probes))
        missed = []
        for key in sorted(link_key(sender, neighbour) for neighbour in self.neighbours(sender)):
            if (looks := self.looks.get(key)) and looks.is_found:
                self._take_looks(self.records[key], looks)
            else:
                missed.append(self.records[key])
        self._take_down(missed, "discovery no longer finds it")
        self._context.version += 1

    def on_probe(self, sender: str, result: ProbeResult) -> None:
        result = self._really(sender, result)
        link = self.records[link_key(sender, node_id(result.neighbour))]
        self._context.writes.add(link, urgent=False)
        self._note_costs(sender, result)
        self.congestion.on_probes((link.a, link.b), result.sent, result.failed)
        if link.down and result.failed > BACK_BELOW_FAILURE * result.sent:
            return
        if result.failed == result.sent and estimates.plain_rate(link) ** result.sent < BY_CHANCE:
            self._take_down([link], f"all {result.sent} probes failed")
            return
        if link.down:
            estimates.start_afresh(link, result.sent, result.failed, self._context.clock.cycle)
            self._bring_up(link, f"{result.failed} of {result.sent} probes failed")
        else:
            self._add_samples(link, result.sent, result.failed)
            self._forgive_burst(link, result)
        recovered = max(result.failed / result.sent, estimates.plain_rate(link)) <= HEALTHY_FAILURE
        if recovered or link.probe_wait_cycles >= LONGEST_PROBE_WAIT_CYCLES:
            self._unwatch(link)

    def can_wait(self, sender: str, boot_id: int, counters: LinkCounters) -> bool:
        """Whether they only add a few successes to a sound link. The next counters will include those."""
        receiver = node_id(counters.neighbour)
        way = self.directions.get((sender, receiver))
        if way is None or way.boot_id != boot_id or way.failed != counters.failed:
            return False
        if not 0 <= counters.sent - way.sent < FEW_MESSAGES:
            return False
        link = self.records.get(link_key(sender, receiver))
        return link is not None and not link.down and link.probe_cycle is None

    def on_counters(
        self, sender: str, boot_id: int, counters: LinkCounters, alarm: bool, detours: bool
    ) -> None:
        receiver = node_id(counters.neighbour)
        key = link_key(sender, receiver)
        link = self.records.get(key)
        if link is None:
            return
        way = self.directions.get((sender, receiver))
        if way is None:
            back = self.directions[receiver, sender]
            way = DirectionRecord(sender, receiver, back.profile, back.tx_uc, back.rx_uc)
            self.directions[sender, receiver] = way
        sent, counted = self._advance(way, boot_id, counters)
        failed = self.arrivals.really_failed(sender, receiver, sent, counted)
        alarm = alarm and not self.arrivals.is_crossed(sender, receiver)
        if sent:
            self.congestion.on_traffic(link, sent, failed)
        if self.congestion.is_found:
            return
        if sent:
            self._note_traffic(link, sent, failed, alarm, detours)
        if link.down:
            if sent > failed and not alarm and detours:
                estimates.doubt(link)
                self._bring_up(link, "messages cross it again")
            elif sent > failed and not alarm:
                self._watch(link)
            return
        if alarm and estimates.plain_rate(link) < ALARM_IS_NORMAL_ABOVE and key not in self._alarms:
            self._watch(link)
            self._add_samples(link, sent, failed)
            self._alarms[key] = self._context.clock.now
        elif sent:
            self._set_costs(way, counters.tx_effort, counters.rx_effort)
            self._add_samples(link, sent, failed)
            if detours and sent > failed:
                self._unwatch(link)

    def judge_congestion(self) -> None:
        """What congestion has made of the links is undone."""
        for before in self.congestion.review():
            self.variation.forget_recent_changes()
            key = before.a, before.b
            link = self.records[key]
            estimates.restore(link, before)
            link.down, link.changed_cycle = before.down, before.changed_cycle
            if not link.down:
                self._unwatch(link)
            for marks in (self._alarms, self._history, self.worsened_cycle, self.traffic):
                marks.pop(key, None)
            self._context.writes.add(link, urgent=False)
            self._context.version += 1

    def judge_alarms(self) -> None:
        clock = self._context.clock
        unanswered = [key for key, at in self._alarms.items() if clock.has_passed(at, ALARM_HOLD_CYCLES, 1.0)]
        why = f"nothing has crossed it in the {ALARM_HOLD_CYCLES} cycles since its node raised an alarm"
        self._take_down([self.records[key] for key in unanswered], why)

    def postpone_probe(self, link: LinkRecord) -> None:
        link.probe_wait_cycles = min(2 * link.probe_wait_cycles, LONGEST_PROBE_WAIT_CYCLES)
        link.probe_cycle = self._context.clock.cycle + link.probe_wait_cycles
        self._context.writes.add_lazily(link)

    def _looks_at(self, key: LinkKey) -> Looks:
        if key not in self.looks:
            link, context = self.records.get(key), self._context
            self.looks[key] = Looks()
            if link and not link.down:
                half_life = context.settings.half_life_cycles
                self.looks[key].before = estimates.remembered(link, context.clock.cycle, half_life)
        return self.looks[key]

    def _take_looks(self, link: LinkRecord, looks: Looks) -> None:
        sent, failed = pooled(looks.counts)
        if link.down and failed > BACK_BELOW_FAILURE * sent:
            return
        estimates.start_afresh(link, *looks.evidence, self._context.clock.cycle)
        self._context.writes.add(link, urgent=False)
        if link.down:
            self._bring_up(link, "discovery finds it again")
        if estimates.plain_rate(link) <= HEALTHY_FAILURE:
            self._unwatch(link)

    def _really(self, sender: str, result: ProbeResult) -> ProbeResult:
        failed = self.arrivals.probes_failed(sender, node_id(result.neighbour), result.sent, result.failed)
        return result._replace(failed=failed)

    def _note_costs(self, sender: str, result: ProbeResult) -> None:
        ends = sender, node_id(result.neighbour)
        way = self.directions.setdefault(ends, DirectionRecord(*ends, result.profile))
        way.profile = result.profile
        self._set_costs(way, result.tx_effort, result.rx_effort)
        self._context.writes.add(way, urgent=False)

    def _note_traffic(self, link: LinkRecord, sent: int, failed: int, alarm: bool, detours: bool) -> None:
        key = link.a, link.b
        totals = self.traffic[key]
        totals[0] += sent
        totals[1] += failed
        # Only a probe can show that a change was a burst, and the first may have been lost in it.
        was_probed = link.probe_wait_cycles > FIRST_PROBE_CYCLES and key not in self._history
        if detours or (was_probed and not link.down):
            self._tried_cycle[key] = self._context.clock.cycle
        if not (detours or alarm or link.down or key in self._alarms):
            self.lost_acks.on_failures(failed)

    def _advance(self, way: DirectionRecord, boot_id: int, counters: LinkCounters) -> tuple[int, int]:
        """Messages and failures since the last report. The first of a boot only sets the baseline."""
        sent, failed = distance(counters.sent, way.sent, 32), distance(counters.failed, way.failed, 32)
        same_boot = way.boot_id == boot_id
        way.boot_id, way.sent, way.failed = boot_id, counters.sent, counters.failed
        self._context.writes.add_lazily(way)
        return (sent, failed) if same_boot and 0 <= failed <= sent < MOST_MESSAGES_BETWEEN_REPORTS else (0, 0)

    def _set_costs(self, way: DirectionRecord, tx_effort: int, rx_effort: int) -> None:
        profiles = self._context.gateway.profiles
        if way.profile < len(profiles):
            way.tx_uc = profiles[way.profile].tx_nc / 1000 * tx_effort / EFFORT_SCALE
            way.rx_uc = profiles[way.profile].rx_nc / 1000 * rx_effort / EFFORT_SCALE

    def _add_samples(self, link: LinkRecord, sent: int, failed: int) -> None:
        context = self._context
        if sent > failed:
            self._alarms.pop((link.a, link.b), None)
        before = estimates.plain_rate(link)
        sent_before, failed_before = link.sent - link.change_sent, link.failed - link.change_failed
        change = estimates.add_samples(
            link, sent, failed, context.clock.cycle, context.settings.half_life_cycles
        )
        context.writes.add_lazily(link)
        if change is None:
            return
        self.variation.on_change(link, for_the_better=change is Change.BETTER)
        context.version += 1
        message = f"Link {link.a}-{link.b} now loses {link.failed / link.sent:.0%}; it was {before:.0%}."
        context.note(
            "link-worse" if change is Change.WORSE else "link-better", message, links=[[link.a, link.b]]
        )
        if change is Change.WORSE:
            self.worsened_cycle[link.a, link.b] = context.clock.cycle
            # Only a run of failures may be a burst or a death. Probes would add nothing to other counts.
            is_run = link.failed > BACK_BELOW_FAILURE * link.sent
            if is_run or link.probe_wait_cycles == FIRST_PROBE_CYCLES:
                self._history.setdefault((link.a, link.b), (max(0.0, sent_before), max(0.0, failed_before)))
                self._watch(link)
            elif link.probe_cycle is None:
                self._watch(link, TRIED_CYCLES)
        else:
            context.record.triggers.improved_link = f"link {link.a}-{link.b} has improved"

    def _forgive_burst(self, link: LinkRecord, result: ProbeResult) -> None:
        """A link that probes as it was before it worsened gets its history back, with the burst in it."""
        sent, failed = self._history.pop((link.a, link.b), (0.0, 0.0))
        if sent and result.failed / result.sent <= failed / sent + estimates.LEAST_CHANGE:
            link.sent, link.failed = link.sent + sent, link.failed + failed
            self.worsened_cycle.pop((link.a, link.b), None)
            self._context.version += 1

    def _watch(self, link: LinkRecord, wait_cycles: int = FIRST_PROBE_CYCLES) -> None:
        soon = self._context.clock.cycle + wait_cycles
        link.probe_cycle = soon if link.probe_cycle is None else min(soon, link.probe_cycle)
        link.probe_wait_cycles = wait_cycles
        self.watched[link.a, link.b] = link
        self._context.writes.add(link, urgent=False)

    def _unwatch(self, link: LinkRecord) -> None:
        link.probe_cycle, link.probe_wait_cycles = None, 0
        self.watched.pop((link.a, link.b), None)

    def _take_down(self, links: list[LinkRecord], why: str) -> None:
        for link in links:
            self._alarms.pop((link.a, link.b), None)
        links = [link for link in links if not link.down]
        if not links:
            return
        for link in links:
            link.down, link.down_cycle = True, self._context.clock.cycle
            self.variation.on_change(link, for_the_better=False)
            # One that comes and goes keeps its wait, or it would be probed every few cycles for ever.
            if link.probe_cycle is None:
                self._watch(link)
            self._context.writes.add(link, urgent=False)
        self._context.version += 1
        names = listed([f"{link.a}-{link.b}" for link in links])
        pairs = [[link.a, link.b] for link in links]
        self._context.note("link-down", f"Link {names} is down: {why}.", "warning", links=pairs)

    def _bring_up(self, link: LinkRecord, why: str) -> None:
        link.down = False
        self.variation.on_change(link, for_the_better=True)
        self._context.writes.add(link, urgent=False)
        self._history.pop((link.a, link.b), None)
        self._context.version += 1
        self._context.record.triggers.improved_link = f"link {link.a}-{link.b} is back"
        message = f"Link {link.a}-{link.b} is back: {why}."
        self._context.note("link-up", message, links=[[link.a, link.b]])

    def _join(self, a: str, b: str) -> None:
        self._neighbours[a].add(b)
        self._neighbours[b].add(a)

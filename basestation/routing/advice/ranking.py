"""From a network to advice: the LP picks what is worth trying, and the judge says what each would win."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from basestation.routing.advice.judge import LEAST_GAIN, Judge
from basestation.routing.advice.model import Advice, AdviceRequest
from basestation.routing.advice.sets import ranked, search_sets
from basestation.routing.advice.site import Site, Step
from basestation.routing.advice.trials import Steps, Trials
from basestation.routing.constraints import Constraints
from basestation.routing.figures import evaluate
from basestation.routing.front import NOTICEABLE
from basestation.routing.graph import Graph
from basestation.routing.network import Network, link_key
from basestation.routing.solver import Stop, Unsolved, never


class Effort(NamedTuple):
    tried: int
    """Single changes of each kind, by the LP."""
    judged: int
    """Of those, by the optimiser."""
    beam: int


LARGE_SITE = 100
SMALL_EFFORT, LARGE_EFFORT = Effort(400, 3, 6), Effort(30, 2, 3)


class Mix(NamedTuple):
    steps: list[Step]
    promise: float
    """The factor by which it should raise life * delivery."""


def advise(
    network: Network,
    constraints: Constraints,
    request: AdviceRequest,
    *,
    forecast_on: Network | None = None,
    full_mah: Mapping[str, float] | None = None,
    should_stop: Stop = never,
) -> Advice:
    """Every figure is the forecast for the longest-life point of `optimise`, which has `forecast_on` too.

    `full_mah` has the sizes of partly used batteries. Once stopped, it answers with what it has.
    """
    planned, real = (
        Site(each, request.battery_factor, full_mah or {}) for each in (network, forecast_on or network)
    )
    judge = Judge(planned, real, constraints, should_stop)
    search = _Search(judge, planned, request)
    options = search.single_changes()
    sets = list(search.growing_sets(options[0] if options else []))
    return Advice(
        unchanged=judge.unchanged,
        life_spread=judge.as_it_is.life_spread,
        options=tuple(map(judge.option, options)),
        sets=tuple(map(judge.option, sets)),
        unrouted=search.unrouted,
        cut_short=judge.cut_short,
    )


class _Search:
    def __init__(self, judge: Judge, site: Site, request: AdviceRequest) -> None:
        self._judge, self._site, self._most_changes = judge, site, request.changes
        self._kinds = list(dict.fromkeys(request.kinds))
        self._effort = LARGE_EFFORT if len(site.nodes) > LARGE_SITE else SMALL_EFFORT
        self._powers = [step for step in site.battery_steps() if step.kind in self._kinds]
        graph = Graph(site.network, judge.constraints)
        self.unrouted = graph.unrouted
        relays, joining = [], []
        if "relay" in self._kinds:
            relays = site.relay_steps(judge.constraints.banned_links)
            joining = site.joining_steps(graph.unrouted, graph.constraints.no_relay)[: request.changes]
        self._joining = self._by_delivery(joining)
        self._mending = self._by_delivery(self._where_most_fail(relays))
        self._trials = None
        if years := judge.unchanged.lifetime_years:
            self._trials = Trials(site, graph, [*self._powers, *relays], 1 / years, judge.stopped)

    def single_changes(self) -> list[Sequence[Step]]:
        """Sensors that are cut off come first, whatever joining them costs in life."""
        steps = dict.fromkeys([*self._best_for_life(), *self._relief([]), *self._mending])
        for step in steps:
            self._judge([step])
        for step in (step for step in steps if step.kind == "mains"):
            self._judge.share_routes(step, Step("battery", step.node))
        others = self._judge.best_first([step] for step in steps if self._judge.wins([step]))
        return [*([step] for step in self._joining), *others]

    def growing_sets(self, best: Sequence[Step]) -> Iterator[Sequence[Step]]:
        """From the best single change, if any wins, each set that beats all smaller ones."""
        judge, latest = self._judge, best
        if best:
            yield best
        mixes = self._mixes()
        for size in range(2, self._most_changes + 1):
            room = max(0, size - len(self._joining))
            mix = max((mix for mix in mixes if len(mix.steps) <= room), key=lambda mix: mix.promise)
            promised = [*self._joining[:size], *mix.steps]
            offers = [promised] if len(promised) == size else []
            if room:
                offers += [[*latest, step] for step in self._relief(latest)[:1]]
            # A change that wins nothing yet may do so with the next.
            latest = next(iter(judge.best_first(offers)), latest)
            if judge.wins(latest, over=best):
                yield (best := latest)

    @contextmanager
    def _until_stopped(self) -> Iterator[None]:
        try:
            yield
        except Unsolved:
            self._judge.cut_short = True

    def _best_for_life(self) -> list[Step]:
        if not (trials := self._trials):
            return []
        with self._until_stopped():
            for kind in self._kinds:
                for step in trials.promising(frozenset(), kind)[: self._effort.tried]:
                    trials(frozenset([step]))
        winners = [
            step for steps in ranked(trials, 1) if trials.factor(steps) > 1 + LEAST_GAIN for step in steps
        ]
        best = {kind: [step for step in winners if step.kind == kind] for kind in self._kinds}
        return [step for step in winners if step in best[step.kind][: self._effort.judged]]

    def _relief(self, steps: Sequence[Step]) -> list[Step]:
        """More power for the battery that runs out first after `steps`. The LP cannot see detours."""
        verdict = self._judge(steps)
        changed = {step.node for step in steps if step.kind != "relay"}
        node = verdict.first_battery if verdict else None
        return [step for step in self._powers if step.node == node and node not in changed]

    def _mixes(self) -> list[Mix]:
        """The LP's best set of each size, with none, some or all of the relays that win delivery."""
        for_life = [Mix([], 1.0)]
        if trials := self._trials:
            with self._until_stopped():
                search_sets(trials, self._kinds, self._most_changes, self._effort.beam)
            best: list[Steps] = [
                each for size in range(self._most_changes) for each in ranked(trials, size + 1)[:1]
            ]
            for steps in best:
                if trials.factor(steps) > for_life[-1].promise * (1 + LEAST_GAIN):
                    for_life.append(Mix(sorted(steps), trials.factor(steps)))
        delivery = self._judge.unchanged.delivery or NOTICEABLE
        gains = [1 + self._judge.delivery_gain(step) / delivery for step in self._mending]
        return [
            Mix(list(dict.fromkeys([*steps, *self._mending[:count]])), promise * math.prod(gains[:count]))
            for steps, promise in for_life
            for count in range(len(gains) + 1)
        ]

    def _by_delivery(self, steps: list[Step]) -> list[Step]:
        gain = self._judge.delivery_gain
        return sorted((step for step in steps if gain(step) > NOTICEABLE), key=gain, reverse=True)

    def _where_most_fail(self, relays: list[Step]) -> list[Step]:
        """If routed sensors lose data, the relays halfway along links that would save most failed hops."""
        if self._judge.unchanged.worst_delivery > 1 - NOTICEABLE:
            return []
        site = self._site
        loads = evaluate(site.network, self._judge.as_it_is.routes).link_loads
        failure = {link_key(link.a, link.b): link.failure for link in site.network.links}
        saved = {
            step: loads[pair] * (failure[pair] - 2 * site.relay_hop(step, step.node, True).failure)
            for step in relays
            if (pair := (step.node, step.other)) in loads
        }
        best = sorted(saved, key=saved.__getitem__, reverse=True)[: self._effort.judged]
        return [step for step in best if saved[step] > 0]

"""Notices when the running routes need another look.

Each problem is raised once. A loss must show in two checks in a row, and drift for a whole cool-down. Both
are measured from the figures at the last look, so that a lasting change is not raised again.
"""

from collections.abc import Iterator
from typing import NamedTuple

from basestation.routing.network import YEAR_SECONDS
from basestation.station.mesh.knowledge import Mesh
from basestation.station.mesh.snapshot import Snapshot
from basestation.station.planning.policy import FORECAST_ERROR
from basestation.station.state.context import Context, listed
from basestation.store.documents import Outlook, Reference

# Lets problems with one cause, such as the links of one dead relay, share an optimisation.
URGENT_COOLDOWN_CYCLES = 3
LOSS_COOLDOWN_CYCLES = 20
# Under an automatic policy a problem that outlives its optimisation is raised again, ever less often.
RETRY_CYCLES = 60
DRIFT_CHECK_CYCLES = 5
DELIVERY_DRIFT = 0.01
FRAGILITY_DRIFT = 0.25
LIFETIME_DRIFT = 0.1
# A shortfall that has used up this part of the life, as much as the paper's table does, waits no longer.
LIFE_LOST = 0.001
# Links that come and go would call for a search at every cool-down, so each that finds nothing doubles it.
MOST_DOUBLINGS = 3
# Discovery costs every battery, so only the lasting loss of this part of the sensors calls for one.
SEVERE_LOSS = 0.25
SEVERE_CYCLES = 60


class Trigger(NamedTuple):
    cause: str
    reason: str
    # The least times since the last search, and since it first showed.
    rest_cycles: int = 0
    shown_cycles: int = 0


def demands(snapshot: Snapshot) -> dict[str, str]:
    """What calls for a push whatever it costs, each with its cause."""
    uncovered = sorted(snapshot.routable - snapshot.running_routes.keys())
    moves = (f"a move has broken the routes of {node}" for node in snapshot.displaced)
    return dict.fromkeys((*snapshot.forbidden, *moves), "failure") | {
        f"node {node} has no routes": "new-node" for node in uncovered
    }


def problems(snapshot: Snapshot) -> dict[str, str]:
    """What should not wait. A broken path that detours make up for costs only battery, and shows as drift."""
    return dict.fromkeys(snapshot.losing, "failure") | demands(snapshot)


class Triggers:
    def __init__(self, context: Context, mesh: Mesh) -> None:
        self._context = context
        self._mesh = mesh
        self._problems: dict[str, str] = {}
        self._version = -1
        self._checked = context.clock.now
        self._drifting = False
        # Since when life has been short of its forecast, and the part of it which that has used up.
        self._short_since_cycle: int | None = None
        self._life_lost = 0.0
        self._retry_cycles = RETRY_CYCLES
        self._lost = self._in_use = 0
        self._severe_since_cycle: int | None = None

    def check(self, automatic: bool, rolling_out: bool) -> Trigger | None:
        self._refresh()
        state, clock = self._context.record.triggers, self._context.clock
        rested_cycles = clock.cycle - (-RETRY_CYCLES if state.cycle is None else state.cycle)
        if self._problems:
            again = automatic and rested_cycles >= self._retry_cycles
            raised = set() if again else set(state.raised)
            new = [problem for problem in self._problems if problem not in raised]
            if new and rested_cycles >= URGENT_COOLDOWN_CYCLES:
                return Trigger(self._problems[new[0]], listed(new, "; "))
        if state.review_cycle is not None and clock.cycle >= state.review_cycle:
            return Trigger("improvement", "new routes were put off earlier, and may be worth sending by now")
        least_seconds = 10 * self._mesh.rest_seconds
        if not rolling_out and clock.has_passed(self._checked, DRIFT_CHECK_CYCLES, least_seconds):
            self._count_life_lost(clock.cycle - self._checked.cycle)
            self._checked = clock.now
            drifts, was_drifting = list(self._drifts()), self._drifting
            self._drifting = bool(drifts)
            has_drift = any(drift.cause == "drift" for drift in drifts)
            state.drift_cycle = (state.drift_cycle or clock.cycle) if has_drift else None
            shown_cycles = clock.cycle - (state.drift_cycle or clock.cycle)
            for drift in drifts if was_drifting else ():
                if rested_cycles >= drift.rest_cycles and shown_cycles >= drift.shown_cycles:
                    return drift
        return None

    def answered(self) -> None:
        """An optimisation has been queued for all that is known now."""
        self._refresh()
        state = self._context.record.triggers
        is_retry = bool(self._problems) and self._problems.keys() <= set(state.raised)
        longest = max(RETRY_CYCLES, self._context.settings.cooldown_cycles)
        self._retry_cycles = min(2 * self._retry_cycles, longest) if is_retry else RETRY_CYCLES
        state.cycle, state.raised, state.improved = self._context.clock.cycle, list(self._problems), None
        state.improved_link = state.review_cycle = state.drift_cycle = None
        self._drifting = False
        if self._life_lost >= LIFE_LOST:
            state.waiting_cycle = state.waiting_cycle or self._short_since_cycle
        self._short_since_cycle, self._life_lost = None, 0.0
        self._context.save()

    def weighed(self, premature: bool) -> None:
        """The running routes have been compared with a new front, and stay.

        A push that would pay if its cause lasted is weighed again once that has lasted twice as long.
        """
        state, cycle = self._context.record.triggers, self._context.clock.cycle
        if outlook := self._outlook():
            state.reference = Reference(**vars(outlook), cycle=cycle)
        state.fruitless = 0 if premature else state.fruitless + 1
        state.waiting_cycle = (state.waiting_cycle or cycle) if premature else None
        state.review_cycle = state.waiting_cycle and cycle + max(RETRY_CYCLES, cycle - state.waiting_cycle)
        self._context.save()

    def severe_loss(self) -> str | None:
        """The reason for a discovery, once for each worsening."""
        self._refresh()
        state, cycle = self._context.record.triggers, self._context.clock.cycle
        state.lost = min(state.lost, self._lost)
        if self._lost - state.lost < max(1.0, SEVERE_LOSS * self._in_use):
            self._severe_since_cycle = None
        elif self._severe_since_cycle is None:
            self._severe_since_cycle = cycle
        elif cycle - self._severe_since_cycle >= SEVERE_CYCLES:
            state.lost = self._lost
            return f"{self._lost} of {self._in_use} sensors are silent or have no path to the base"
        return None

    def _refresh(self) -> None:
        if self._version == self._context.version:
            return
        snapshot, state = self._mesh.snapshot(), self._context.record.triggers
        self._version, self._problems = snapshot.version, problems(snapshot)
        state.raised = [problem for problem in state.raised if problem in self._problems]
        heard = {node for node in snapshot.routable if not snapshot.sensors[node].silent}
        in_use = snapshot.sensors.keys() - self._mesh.inventory.flagged("retired")
        self._lost, self._in_use = len(in_use - heard), len(in_use)

    def _outlook(self) -> Outlook | None:
        return self._mesh.snapshot().running_outlook

    def _shortfall(self) -> tuple[float, float] | None:
        """The years of life that are left and that were expected, if that is too few."""
        then, now, clock = self._context.record.triggers.reference, self._outlook(), self._context.clock
        if not (then and then.lifetime_years and now and now.lifetime_years):
            return None
        spent_years = (clock.cycle - then.cycle) * clock.cycle_seconds / YEAR_SECONDS
        is_short = now.lifetime_years + spent_years < then.lifetime_years * (1 - LIFETIME_DRIFT)
        return (now.lifetime_years, then.lifetime_years - spent_years) if is_short else None

    def _count_life_lost(self, cycles: int) -> None:
        clock, shortfall = self._context.clock, self._shortfall()
        if shortfall is None:
            self._short_since_cycle, self._life_lost = None, 0.0
        elif self._short_since_cycle is None:
            self._short_since_cycle = clock.cycle
        else:
            left, expected = shortfall
            self._life_lost += (1 / left - 1 / expected) * cycles * clock.cycle_seconds / YEAR_SECONDS

    def _drifts(self) -> Iterator[Trigger]:
        state, cooldown = self._context.record.triggers, self._context.settings.cooldown_cycles
        then, now = state.reference, self._outlook()
        if not then or not now:
            return
        # No push is made for less than the error of the forecast.
        if then.delivery - now.delivery >= DELIVERY_DRIFT + FORECAST_ERROR * (1 - then.delivery):
            reason = f"expected delivery has fallen from {then.delivery:.1%} to {now.delivery:.1%}"
            yield Trigger("loss", reason, LOSS_COOLDOWN_CYCLES)
        patience = cooldown << min(state.fruitless, MOST_DOUBLINGS)
        if now.fragility > then.fragility * (1 + FRAGILITY_DRIFT):
            rise = f"from {then.fragility:.3g} to {now.fragility:.3g}"
            yield Trigger("drift", f"fragility (messages at risk) has risen {rise}", patience, cooldown)
        if shortfall := self._shortfall():
            reason = "lifetime is {:.2f} years, not the {:.2f} expected".format(*shortfall)
            is_dear = self._life_lost >= LIFE_LOST
            wait_cycles = min(LOSS_COOLDOWN_CYCLES, cooldown) if is_dear else cooldown
            yield Trigger("drift", reason, wait_cycles, wait_cycles)
        if state.improved:
            yield Trigger("improvement", state.improved, cooldown)
        if state.improved_link:
            yield Trigger("improvement", state.improved_link, patience)

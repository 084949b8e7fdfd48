"""What a set of changes would win: routes are found again for the changed site, and forecast."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from statistics import fmean
from typing import NamedTuple

from basestation.routing.advice.longest import longest_lived
from basestation.routing.advice.model import Option
from basestation.routing.advice.site import Site, Step
from basestation.routing.appraisal import Appraiser
from basestation.routing.constraints import Constraints
from basestation.routing.errors import RoutingError
from basestation.routing.forecast import Forecaster
from basestation.routing.front import NOTICEABLE, Forecast
from basestation.routing.routes import Routes
from basestation.routing.solver import Stop, never

# A smaller part of the life is not worth a visit.
LEAST_GAIN = 0.005
# Routings with one paper's lifetime differ in their detours, and so in their forecasts. Where that shows,
# each figure is the mean of this many searches, or of as many as keep nodes times searches within the work.
MOST_SEARCHES, MOST_WORK = 4, 160


class Verdict(NamedTuple):
    forecast: Forecast
    first_battery: str | None
    """The one that the forecasts drain fastest."""
    routes: Routes
    life_spread: float | None


class Judge:
    def __init__(self, planned: Site, real: Site, constraints: Constraints, stop: Stop = never) -> None:
        """Routes are found on `planned` and forecast on `real`."""
        self._planned, self._real, self.constraints, self._stop = planned, real, constraints, stop
        self.cut_short = False
        self._searches = max(1, min(MOST_SEARCHES, MOST_WORK // len(planned.nodes)))
        self.as_it_is = self._solve(())
        self.unchanged = self.as_it_is.forecast
        self._verdicts: dict[frozenset[Step], Verdict | None] = {frozenset(): self.as_it_is}
        if self.as_it_is.life_spread is not None and self.as_it_is.life_spread < LEAST_GAIN:
            self._searches = 1

    def stopped(self) -> bool:
        self.cut_short = self.cut_short or self._stop()
        return self.cut_short

    def __call__(self, steps: Sequence[Step]) -> Verdict | None:
        """None if there was no time, or if a new relay would itself be beyond the constraints."""
        key = frozenset(steps)
        if key not in self._verdicts and not self.stopped():
            self._verdicts[key] = None
            with suppress(RoutingError):
                verdict = self._solve(steps)
                if not self.cut_short:
                    self._verdicts[key] = verdict
        return self._verdicts.get(key)

    def share_routes(self, step: Step, lesser: Step) -> None:
        """`step` does all that `lesser` does, so it takes the routes found for that if they are better."""
        own, other = (self._verdicts.get(frozenset([each])) for each in (step, lesser))
        if own and other and worth(other.forecast) > worth(own.forecast):
            self._verdicts[frozenset([step])] = other

    def delivery_gain(self, step: Step) -> float:
        return verdict.forecast.delivery - self.unchanged.delivery if (verdict := self([step])) else 0.0

    def wins(self, steps: Sequence[Step], over: Sequence[Step] = ()) -> bool:
        one, other = self(steps), self(over)
        return one is not None and other is not None and beats(one.forecast, other.forecast)

    def best_first(self, sets: Iterable[Sequence[Step]]) -> list[Sequence[Step]]:
        """Equals keep their order."""
        found = [(steps, verdict.forecast) for steps in sets if (verdict := self(steps))]
        found.sort(key=lambda pair: worth(pair[1]), reverse=True)
        return [steps for steps, _ in found]

    def option(self, steps: Sequence[Step]) -> Option:
        verdict = self._verdicts[frozenset(steps)]
        assert verdict, "only sets that have been judged are offered"
        before, after = self.unchanged.lifetime_years, verdict.forecast.lifetime_years
        return Option(
            changes=self._real.changes(steps),
            forecast=verdict.forecast,
            life_gain_years=after - before if before and after else None,
            delivery_gain=verdict.forecast.delivery - self.unchanged.delivery,
        )

    def _solve(self, steps: Sequence[Step]) -> Verdict:
        planned, real = (site.changed(site.changes(steps)) for site in (self._planned, self._real))
        if not any(planned.base in (link.a, link.b) for link in planned.links):
            return Verdict(Appraiser(real, self.constraints)({})[1], None, {}, None)
        found = list(longest_lived(planned, self.constraints, real, self._searches, self.stopped))
        forecaster, routes = Forecaster(real), found[0].routes
        lives = [forecaster(each.routes, each.spares).lifetime_years for each in found]
        drains = {node: sum(1 / each.get(node, math.inf) for each in lives) for node in routes}
        years = [each.forecast.lifetime_years for each in found if each.forecast.lifetime_years]
        mean = Forecast(
            lifetime_years=fmean(years) if years else None,
            delivery=fmean(each.delivery for each in found),
            worst_delivery=fmean(each.forecast.worst_delivery for each in found),
        )
        spread = (max(years) - min(years)) / fmean(years) if len(years) > 1 else None
        return Verdict(mean, max(drains, key=drains.__getitem__) if years else None, routes, spread)


def worth(forecast: Forecast) -> tuple[float, float]:
    """Life * delivery: what arrives before the first battery runs out. If none does, delivery decides."""
    years = forecast.lifetime_years
    return years * forecast.delivery if years else math.inf, forecast.delivery


def beats(one: Forecast, other: Forecast) -> bool:
    """Noticeably, in what arrives before the first battery runs out or in delivery alone."""
    return worth(one)[0] > worth(other)[0] * (1 + LEAST_GAIN) or one.delivery > other.delivery + NOTICEABLE

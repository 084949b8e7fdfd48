"""A front of routings, which is also the front file."""

import math
from collections.abc import Sequence
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from basestation.routing.errors import RoutingError, parse_json
from basestation.routing.routes import Route

Method = Literal["guided", "paper"]
PointName = Literal["knee", "longest-life", "most-robust", "most-data"]

# Routings deliver practically the same unless they differ by more than this part of the messages.
NOTICEABLE = 0.001
# And they last practically as long unless they differ by more than this part.
SAME_LIFE = 0.01


def percentage(delivery: float) -> str:
    """Rounded down, so that a delivery which misses a floor, or 100%, never seems to reach it."""
    return f"{int(delivery * 10_000 + 1e-6) / 100:.2f}%"


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Baseline(_Part):
    """The figures of a usual scheme, to compare a front with."""

    lifetime_years: float | None = Field(description="Null if no battery runs out")
    fragility: float = Field(description="Messages a cycle")
    expected_loss: float = Field(description="Messages a cycle")


class Forecast(_Part):
    """What routes and their spares will really do, with detours and held readings where nodes have them."""

    lifetime_years: float | None = Field(description="Until the first battery runs out; null if none does")
    delivery: float = Field(description="The part of all sensors' messages that arrives")
    worst_delivery: float = Field(description="That of the worst served sensor with routes")


class Point(_Part):
    id: int
    lifetime_years: float | None = Field(description="Until the first battery runs out; null if none does")
    fragility: float = Field(description="Messages a cycle that the riskiest path's links put at risk")
    expected_loss: float = Field(description="Messages lost a cycle over the whole network")
    priority_lifetime_years: float | None = Field(default=None, description="Of the priority group, if any")
    fragility_bound: float | None = Field(
        default=None, description="No routing that lives as long is less fragile. Null in older fronts"
    )
    routes: dict[str, tuple[Route, ...]]
    forecast: Forecast | None = Field(default=None, description="Null in a front made before forecasts were")
    spares: dict[str, tuple[tuple[str, ...], ...]] = Field(
        default={}, description="Paths for detours, in order"
    )


def forecast_years(point: Point) -> float:
    """The lifetime that a station shows, which is infinite if no battery runs out."""
    years = (point.forecast or point).lifetime_years
    return math.inf if years is None else years


def longest_forecast(points: Sequence[Point]) -> Point:
    """What a station means by `longest-life`: the first point, unless another is forecast to outlive it."""
    longest = max(points, key=forecast_years)
    return longest if forecast_years(longest) > forecast_years(points[0]) * (1 + SAME_LIFE) else points[0]


class Front(_Part):
    version: Literal[1] = 1
    lifetime_bound_years: float | None = Field(description="No routing lives longer; null if unlimited")
    fragility_bound: float = Field(description="No routing is less fragile")
    knee: int = Field(description="The id of the point that best balances the objectives")
    points: tuple[Point, ...] = Field(min_length=1, description="Longest life first; an id is an index")
    baselines: dict[str, Baseline] = Field(default_factory=dict)
    unrouted: tuple[str, ...] = Field(default=(), description="Sensors with no path to the base")
    no_detours: tuple[str, ...] = Field(default=(), description="Sensors forecast as taking no detours")
    method: Method
    seed: int
    paths: int
    evaluations: int
    extra_point: Point | None = Field(
        default=None,
        description="A routing that delivers noticeably more than all of `points`; its id follows theirs",
    )
    min_delivery: float = Field(default=0.0, description="The floor on delivery that was asked for")
    min_delivery_met: bool = Field(
        default=True, description="False if no routing was found to meet it; the one point is the nearest"
    )
    cut_short: bool = Field(
        default=False, description="True if the search was stopped before it had both ends and a knee"
    )

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        return parse_json(cls, text)

    def to_dict(self, routes: bool = True) -> dict[str, Any]:
        paths = {"routes", "spares"}
        return self.model_dump(
            mode="json", exclude=None if routes else {"points": {"__all__": paths}, "extra_point": paths}
        )

    def to_json(self) -> str:
        return self.model_dump_json()

    @property
    def all_points(self) -> tuple[Point, ...]:
        """Every point that can be chosen, by id: `points`, and then the extra point if there is one."""
        return (*self.points, self.extra_point) if self.extra_point else self.points

    def choose(self, point: int | PointName) -> Point:
        """The point with this id or name."""
        if point == "knee":
            return self.points[self.knee]
        if point == "longest-life":
            return self.points[0]
        if point == "most-robust":
            return min(self.points, key=lambda candidate: candidate.fragility)
        if point == "most-data":
            return self.extra_point or self._most_data()
        if isinstance(point, int) and 0 <= point < len(self.all_points):
            return self.all_points[point]
        raise RoutingError(
            f"point: {point!r} is not on this front; "
            f"choose 0 to {len(self.all_points) - 1}, knee, longest-life, most-robust or most-data"
        )

    def _most_data(self) -> Point:
        """The longest lived of those that deliver practically the most, or the knee if they all do."""
        # A front with no forecasts does not say how many messages are sent. One a sensor is usual.
        sensors = len(self.points[0].routes) or 1
        delivery = [
            point.forecast.delivery if point.forecast else 1 - point.expected_loss / sensors
            for point in self.points
        ]
        best = [point for point in self.points if delivery[point.id] >= max(delivery) - NOTICEABLE]
        if len(best) == len(self.points):
            return self.points[self.knee]
        return max(best, key=forecast_years)

    @model_validator(mode="after")
    def _check_ids(self) -> Self:
        for index, point in enumerate(self.points):
            if point.id != index:
                raise ValueError(f"points[{index}].id: must be {index}, its place in the list")
        if self.extra_point and self.extra_point.id != len(self.points):
            raise ValueError(f"extra_point.id: must be {len(self.points)}, the next after those of points")
        if not 0 <= self.knee < len(self.points):
            raise ValueError(f"knee: there is no point {self.knee}")
        return self

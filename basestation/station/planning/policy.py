"""Which point of a front to want, and whether moving to it is worth the battery.

There is one rule: push when gain * time > cost. The gain is what the new routes win for each day that they
run, in days of the network's life. The time is how long that is likely to last. The cost is the days of
life that sending the tables uses up, and that sending others to undo them may.
"""

import math
from typing import NamedTuple

from basestation.routing import Front
from basestation.routing.front import forecast_years, longest_forecast, percentage
from basestation.store.documents import Outlook, Policy

YEAR_DAYS = 365.25
# Of the life and of the data lost. A smaller gain may be no more than the forecasts' error.
FORECAST_ERROR = 0.05
# A loss of delivery that people are told of before they deploy.
NOTICEABLE_DELIVERY = 0.005


class Verdict(NamedTuple):
    deploy: bool
    reason: str
    # It would pay if it lasted longer.
    premature: bool = False


def choose(policy: Policy, front: Front) -> int:
    """Where no point meets a limit, the one that comes nearest."""
    floor = policy.min_delivery or 0
    points = [point for point in front.points if not point.forecast or point.forecast.delivery >= floor]
    if policy.mode == "most-data" or not points:
        return front.choose("most-data").id
    robust = min(points, key=lambda point: point.fragility)
    if policy.mode == "longest-life":
        cap = math.inf if policy.max_fragility is None else policy.max_fragility
        allowed = [point for point in points if point.fragility <= cap]
        return (longest_forecast(allowed) if allowed else robust).id
    if policy.mode == "most-robust":
        allowed = [point for point in points if forecast_years(point) >= (policy.min_lifetime_years or 0)]
        return min(allowed, key=lambda point: point.fragility, default=longest_forecast(points)).id
    return min(points, key=lambda point: abs(point.id - front.knee)).id


def gain(policy: Policy, before: Outlook, after: Outlook, data_worth: float) -> float:
    """life won + data_worth * delivery won + the worst sensor's delivery won + limits regained - error.

    Life that has to be given up to get back within the policy's limits does not count against it.
    """
    life = _life_won(_years(before.lifetime_years), _years(after.lifetime_years))
    regained = _shortfall(policy, before, data_worth) - _shortfall(policy, after, data_worth)
    data = data_worth * (after.delivery - before.delivery) + after.worst_delivery - before.worst_delivery
    error = FORECAST_ERROR * (1 + data_worth * (1 - before.delivery))
    return (max(life, 0) if regained > 0 else life) + data + regained - error


def judge(
    daily_gain: float,
    lasting_days: float,
    cost_of_lifetime: float,
    before: Outlook,
    after: Outlook,
    chance_of_undoing: float = 0.0,
) -> Verdict:
    """`cost_of_lifetime` is the part of the remaining life that the tables use up."""
    life_days = _years(after.lifetime_years) * YEAR_DAYS
    days, cost_days = min(lasting_days, life_days), cost_of_lifetime and cost_of_lifetime * life_days
    change = f"delivery goes from {percentage(before.delivery)} to {percentage(after.delivery)}"
    if before.lifetime_years and after.lifetime_years:
        change += f" and life from {before.lifetime_years:.2f} to {after.lifetime_years:.2f} years"
    if daily_gain <= 0:
        return Verdict(False, f"too little gain: {change}")
    won_days = daily_gain * days
    if not days:
        change += "; this is new and may pass"
    elif days < life_days:
        change += f"; this is likely to last {_days(days)}, which is worth {_days(won_days)} of life"
    change += f", and sending the routes costs {_days(cost_days)}" if cost_days else ""
    at_risk_days = cost_days * (1 + chance_of_undoing) if cost_days else 0
    if _days(at_risk_days) != _days(cost_days):
        change += f", or {_days(at_risk_days)} with the risk of having to undo them"
    is_worth_it = won_days > at_risk_days
    return Verdict(True, change) if is_worth_it else Verdict(False, f"not worth it yet: {change}", True)


def data_warning(before: Outlook | None, after: Outlook) -> str | None:
    if before is None or before.delivery - after.delivery < NOTICEABLE_DELIVERY:
        return None
    then, now = percentage(after.delivery), percentage(before.delivery)
    return f"this loses more data: {then} would arrive, where {now} does now"


def _life_won(before_years: float, after_years: float) -> float:
    """after / before - 1: a day on the old routes uses up after / before days of the new routes' life."""
    if before_years == after_years:
        return 0.0
    return after_years / before_years - 1 if before_years else math.inf


def _shortfall(policy: Policy, outlook: Outlook, data_worth: float) -> float:
    """How far routes are outside the policy's limits, each as a part of the whole."""
    shortfall = data_worth * max(0.0, (policy.min_delivery or 0) - outlook.delivery)
    if policy.max_fragility is not None and outlook.fragility > policy.max_fragility:
        shortfall += 1 - policy.max_fragility / outlook.fragility
    if policy.min_lifetime_years:
        shortfall += max(0.0, 1 - _years(outlook.lifetime_years) / policy.min_lifetime_years)
    return shortfall


def _days(days: float) -> str:
    return f"{days:,.0f} days" if days >= 10 else f"{days:.2g} days"


def _years(lifetime_years: float | None) -> float:
    return math.inf if lifetime_years is None else lifetime_years

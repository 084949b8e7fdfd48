"""Which point of a front to want, and whether moving to it is worth the battery."""

import math
from typing import NamedTuple

from basestation.routing import Front
from basestation.station.downlink.plans import Plan
from basestation.store.documents import Outlook, Policy

# Gains smaller than these are within the noise of the estimates and of the search.
LIFETIME_MARGIN = 0.02
FRAGILITY_MARGIN = 0.15
KNEE_MARGIN = 0.1
# "Clearly exceeds": a push must win back this many times the life that it costs.
COST_MULTIPLE = 10
# One point of delivery; or, on a lossy site, which swings more from hour to hour, this part of the loss.
DELIVERY_MARGIN = 0.01
LOSS_MARGIN = 0.15
# Beyond this many recent pushes, each doubles the delivery that the next must win, up to a limit.
FREE_PUSHES = 4
MOST_DELIVERY_ASKED = 0.2


class Verdict(NamedTuple):
    deploy: bool
    reason: str


def delivery_margin(delivery: float) -> float:
    return max(DELIVERY_MARGIN, LOSS_MARGIN * (1 - delivery))


def choose(policy: Policy, front: Front) -> int:
    """Where no point meets the limit, the one that comes nearest."""
    if policy.mode == "longest-life":
        cap = math.inf if policy.max_fragility is None else policy.max_fragility
        return next(
            (point for point in front.points if point.fragility <= cap), front.choose("most-robust")
        ).id
    if policy.mode == "most-robust":
        floor = policy.min_lifetime_years or 0
        allowed = [point for point in front.points if _years(point.lifetime_years) >= floor]
        return min(allowed, key=lambda point: point.fragility, default=front.points[0]).id
    return front.knee


def judge(policy: Policy, front: Front, plan: Plan, problems: list[str], lost_delivery: float) -> Verdict:
    """`lost_delivery` is how far the running routes' delivery has fallen since they were deployed."""
    before, after = plan.before, plan.after
    if not plan.changed:
        return Verdict(False, "the nodes already hold these routes")
    if problems or before is None:
        more = f", and {len(problems) - 1} more such problems" if len(problems) > 1 else ""
        return Verdict(True, problems[0] + more if problems else "no routes are running")
    if min(lost_delivery, after.delivery - before.delivery) >= delivery_margin(after.delivery):
        return Verdict(True, f"data is being lost; delivery rises by {after.delivery - before.delivery:.1%}")
    longer = _gain(_years(after.lifetime_years), _years(before.lifetime_years))
    safer = _gain(before.fragility, after.fragility)
    riskier = _gain(after.fragility, before.fragility)
    summary = (
        f"lifetime changes by {longer:+.1%} and fragility by {riskier:+.0%}, "
        f"for {plan.cost_of_lifetime:.2%} of a battery at each of {len(plan.changed)} nodes"
    )
    bar = COST_MULTIPLE * plan.cost_of_lifetime
    if _pays(
        policy, front, before, after, longer > max(LIFETIME_MARGIN, bar), safer > max(FRAGILITY_MARGIN, bar)
    ):
        return Verdict(True, summary)
    return Verdict(False, f"too little gain: {summary}")


def restrain(verdict: Verdict, plan: Plan, recent_pushes: float) -> Verdict:
    """In a building that never settles, chasing every change would cost more battery than it saves data."""
    if not verdict.deploy or plan.before is None or recent_pushes <= FREE_PUSHES:
        return verdict
    asked = min(MOST_DELIVERY_ASKED, DELIVERY_MARGIN * 2 ** min(10, recent_pushes - FREE_PUSHES))
    if plan.after.delivery - plan.before.delivery >= asked:
        return verdict
    return Verdict(
        False, f"after {recent_pushes:.0f} recent pushes, another must win {asked:.1%} of delivery"
    )


def _pays(policy: Policy, front: Front, before: Outlook, after: Outlook, longer: bool, safer: bool) -> bool:
    if policy.mode == "longest-life":
        cap = math.inf if policy.max_fragility is None else policy.max_fragility
        return safer if before.fragility > cap * (1 + FRAGILITY_MARGIN) else longer
    if policy.mode == "most-robust":
        floor = policy.min_lifetime_years or 0
        return longer if _years(before.lifetime_years) < floor * (1 - LIFETIME_MARGIN) else safer
    return (longer or safer) and _knee_gain(front, before, after) > KNEE_MARGIN


def _knee_gain(front: Front, before: Outlook, after: Outlook) -> float:
    """Lifetime gained plus fragility shed, each as a part of the front's span: the knee's own measure."""
    lifetimes = [point.lifetime_years or 0 for point in front.points]
    fragilities = [point.fragility for point in front.points]
    # A front of one point has no span, so each is at least the margin of noise.
    life_span = max(max(lifetimes) - min(lifetimes), LIFETIME_MARGIN * max(lifetimes)) or 1.0
    fragility_span = max(max(fragilities) - min(fragilities), FRAGILITY_MARGIN * max(fragilities)) or 1.0
    longer = (after.lifetime_years or 0) - (before.lifetime_years or 0)
    return longer / life_span + (before.fragility - after.fragility) / fragility_span


def _years(lifetime_years: float | None) -> float:
    return math.inf if lifetime_years is None else lifetime_years


def _gain(value: float, over: float) -> float:
    if value == over:
        return 0.0
    return value / over - 1 if over else math.inf

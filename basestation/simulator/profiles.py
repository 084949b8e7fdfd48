"""A file's link costs as the wire gives them: a few radio profiles, and each link's effort with one."""

import math
from collections.abc import Iterable

from firmware_protocol.messages import Profile
from firmware_protocol.packets import EFFORT_SCALE, MILLI

MAX_PROFILES = 16
MAX_EFFORT = 0xFFFF

Costs = tuple[float, float]


def derive_profiles(costs_uc: Iterable[Costs]) -> tuple[Profile, ...]:
    """Groups like costs ever more coarsely until few enough are left. A profile is its group's cheapest."""
    distinct = set(costs_uc) or {(0.0, 0.0)}
    groups = [[costs] for costs in distinct]
    ratio = 1.25
    while len(groups) > MAX_PROFILES:
        bands: dict[tuple[float, ...], list[Costs]] = {}
        for costs in distinct:
            band = tuple(math.log(cost * MILLI, ratio) // 1 if cost * MILLI > 1 else 0 for cost in costs)
            bands.setdefault(band, []).append(costs)
        groups, ratio = list(bands.values()), ratio * 1.25
    cheapest = {Profile(*(_least_nc(side) for side in zip(*group, strict=True))) for group in groups}
    return tuple(sorted(cheapest))


def best_profile(profiles: tuple[Profile, ...], costs_uc: Costs) -> int:
    """The dearest that needs at least one attempt, which keeps rounding within 0.05%; else the nearest."""

    def misfit(index: int) -> tuple[float, float]:
        attempts = [cost * MILLI / nc for cost, nc in zip(costs_uc, profiles[index], strict=True) if cost]
        most, least = max(attempts, default=1), min(attempts, default=1)
        return max(1, 0.999 / least, most * EFFORT_SCALE / MAX_EFFORT), most

    return min(range(len(profiles)), key=misfit)


def effort(cost_uc: float, attempt_nc: int) -> int:
    return min(round(cost_uc * MILLI / attempt_nc * EFFORT_SCALE), MAX_EFFORT)


def _least_nc(costs_uc: Iterable[float]) -> int:
    return max(1, round(min((cost for cost in costs_uc if cost), default=0) * MILLI))

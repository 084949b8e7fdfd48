"""Where along a front its points should be, which to keep, and which is the knee."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from basestation.routing.archive import SAME, Archive, Member
from basestation.routing.graph import Floats
from basestation.routing.routing import Routing

# Aim just inside a floor, so that the solver's tolerance cannot leave a point under it.
INSIDE = 1 - 1e-6
STEEPEST = 30
ROUND_STEPS = (0.1, 0.05, 0.01, 0.005, 0.001, 0.0005, 0.0001, 0.00005, 0.00001)
# In choosing the knee, changing every table weighs as much as this part of an objective's range.
KNEE_CHANGE_WEIGHT = 0.25
# What sending a table costs its node, and so the least gain in lifetime that is worth new tables.
TABLE_COST = 0.001


def drain_limits(
    members: Sequence[Routing], least_drain: float, count: int, fragility_weight: float = 1.0
) -> list[float]:
    """Limits on drain that cut the front into even stretches, between its ends and in order.

    Each is the roundest fraction of the lifetime bound in its stretch. Such floors stay put while the front
    moves, so the work spent on one adds up, and they are the ones that people ask for.
    """
    edge = _two_objective_front(members)
    if len(edge) < 2 or count < 1:
        return []
    reference = least_drain or min(member.drain for member in edge if member.drain)
    lives = _lives(np.array([member.drain for member in edge]), reference)
    across, down = np.diff(_normalised(edge)[:, :2], axis=0).T
    # A cliff has no floors on it worth trying, so it counts as one stretch however high it is.
    lengths = np.minimum(np.hypot(across, down * fragility_weight), np.maximum(across * STEEPEST, 1 / count))
    along = np.r_[0, np.cumsum(lengths)]
    borders = np.interp((np.arange(count + 1) + 0.5) / (count + 1) * along[-1], along, lives)
    return [reference / _roundest(low, high) * INSIDE for high, low in pairwise(borders.tolist())]


def thin(archive: Archive[Member], least_drain: float, count: int) -> list[Member]:
    """At most `count` members, longest life first, with the ends among them and the rest spread evenly."""
    members = worth_showing(archive.members)
    if count == 1:
        return [members[knee(members)]]
    shown = Archive(members)
    chosen = [shown.best_within(0), shown.best_within(np.inf)]
    if any(member.priority_drain for member in members):
        chosen.append(shown.best_within(np.inf, 0))
    else:
        chosen += [
            shown.best_within(limit / INSIDE) for limit in drain_limits(members, least_drain, count - 2)
        ]
    # The routes that are running belong on the front while nothing beats them.
    if any(member.changed for member in members):
        chosen.insert(2, min(members, key=lambda member: member.changed))
    places = list(dict.fromkeys(members.index(member) for member in chosen))[:count]

    positions = _normalised(members)
    distances = np.min([((positions - positions[place]) ** 2).sum(axis=1) for place in places], axis=0)
    while len(places) < count and distances.max() > (0.1 / count) ** 2:
        places.append(int(distances.argmax()))
        distances = np.minimum(distances, ((positions - positions[places[-1]]) ** 2).sum(axis=1))
    return [members[place] for place in sorted(places)]


def gaps(members: Sequence[Routing]) -> Floats:
    """The distances between neighbours, with lifetime and fragility each scaled to a range of 1."""
    widths: Floats = np.hypot(*np.diff(_normalised(members)[:, :2], axis=0).T)
    return widths


def knee(members: Sequence[Routing]) -> int:
    """The member that bulges farthest from the line between the ends, with each objective scaled to 0..1."""
    positions = _normalised(members)
    changes = KNEE_CHANGE_WEIGHT * np.sqrt([member.changed for member in members])
    return int((positions.sum(axis=1) + 1e-6 * (positions**2).sum(axis=1) + changes).argmin())


def worth_showing(members: list[Member]) -> list[Member]:
    """The members less those that a warm start's charge on changes has left at odds with another.

    Where one beats another on its figures but not by enough to pay for its changes, it is the one to go.
    """
    if not any(member.changed for member in members):
        return members
    first = members[0]
    while len(members) > 1 and members[1].drain < first.drain * (
        1 + TABLE_COST * (first.changed - members[1].changed)
    ):
        members = members[1:]
    figures = np.array([(member.drain, member.fragility, member.priority_drain) for member in members])
    kept: list[int] = []
    for index in [0, *sorted(range(1, len(members)), key=lambda index: members[index].changed)]:
        beats = (figures[index] <= figures[kept] * SAME).all(axis=1)
        beaten = (figures[kept] <= figures[index] * SAME).all(axis=1)
        if not (beats | beaten).any():
            kept.append(index)
    return [members[index] for index in sorted(kept)]


def _two_objective_front(members: Sequence[Routing]) -> list[Routing]:
    edge: list[Routing] = []
    for member in members:
        if not edge or (
            member.charged_fragility < edge[-1].charged_fragility and member.drain > edge[-1].drain
        ):
            edge.append(member)
    return edge


def _lives(drains: Floats, reference: float) -> Floats:
    """Lifetimes as fractions of the reference's. An unlimited one counts as a little more than it."""
    return reference / np.where(drains > 0, drains, 0.9 * reference)


def _normalised(members: Sequence[Routing]) -> Floats:
    """Each member's lifetime, fragility and priority lifetime, from 0 for the best to 1 for the worst."""
    drains = np.array([(member.drain, member.priority_drain) for member in members])
    life, priority_life = (_lives(each, each[each > 0].min() if each.any() else 1) for each in drains.T)
    losses = np.c_[-life, [member.fragility for member in members], -priority_life]
    spans = np.ptp(losses, axis=0)
    positions: Floats = (losses - losses.min(axis=0)) / np.where(
        spans > 1e-7 * abs(losses).max(axis=0), spans, np.inf
    )
    return positions


def _roundest(low: float, high: float) -> float:
    middle = (low + high) / 2
    for step in ROUND_STEPS:
        candidate = round(middle / step) * step
        if low <= candidate < high:
            return candidate
    return middle

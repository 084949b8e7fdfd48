"""Where along a front its points should be, which to keep, and which is the knee."""

from collections.abc import Sequence

import numpy as np

from basestation.routing.archive import SAME, Archive, Member
from basestation.routing.graph import Floats
from basestation.routing.routing import Routing

# Aim just inside a floor, so that the solver's tolerance cannot leave a point under it.
INSIDE = 1 - 1e-6
STEEPEST = 30
# In thinning, each objective counts this much as the other, so that cliffs and plateaus keep their points.
SHEAR = 0.25
# Points nearer than this part of an even spacing are not worth showing apart.
ALIKE = 0.1
EVENING_PASSES = 4
# In choosing the knee, changing every table weighs as much as this part of an objective's range.
KNEE_CHANGE_WEIGHT = 0.25
# What sending a table costs its node, and so the least gain in lifetime that is worth new tables.
TABLE_COST = 0.001


def borders(members: Sequence[Routing], scale: float, count: int, fragility_weight: float) -> list[float]:
    """Of `count` even stretches of the front, as falling fractions of the life at a drain of `scale`."""
    edge = _two_objective_front(members)
    if len(edge) < 2 or count < 1:
        return []
    lives = _lives(np.array([member.drain for member in edge]), scale)
    across, down = np.diff(_normalised(edge)[:, :2], axis=0).T
    # A cliff has no floors on it worth trying, so it counts as one stretch however high it is.
    lengths = np.minimum(np.hypot(across, down * fragility_weight), np.maximum(across * STEEPEST, 1 / count))
    along = np.r_[0, np.cumsum(lengths)]
    edges: list[float] = np.interp(
        (np.arange(count + 1) + 0.5) / (count + 1) * along[-1], along, lives
    ).tolist()
    return edges


def thin(archive: Archive[Member], count: int) -> list[Member]:
    """At most `count` members, longest life first: the ends, and those that best stand for the rest."""
    members = worth_showing(archive.members)
    if count == 1:
        return [members[knee(members)]]
    shown = Archive(members)
    chosen = [shown.best_within(0), shown.best_within(np.inf)]
    # The routes that are running belong on the front while nothing beats them.
    if any(member.changed for member in members):
        chosen.append(min(members, key=lambda member: member.changed))
    if has_priority := any(member.priority_drain for member in members):
        chosen.append(shown.best_within(np.inf, 0))
    places = list(dict.fromkeys(members.index(member) for member in chosen))[:count]
    choose = _farthest_apart if has_priority else _most_missed
    return [members[place] for place in sorted(choose(members, places, count))]


def _most_missed(members: Sequence[Routing], fixed: list[int], count: int) -> list[int]:
    """Drop, one at a time, the member whose loss adds least to log(fragility), summed over all floors."""
    life = _normalised(members)[:, 0]
    risk = np.log([member.fragility + 1e-9 * members[0].fragility or 1 for member in members])
    risk = -risk / (np.ptp(risk) or 1)
    across, down = life + SHEAR * risk, risk + SHEAR * life
    places, is_fixed = np.arange(len(members)), np.isin(np.arange(len(members)), fixed)
    while len(places) > len(fixed):
        losses = np.r_[0, np.diff(across[places])[1:] * np.diff(down[places])[:-1], 0]
        losses[is_fixed[places]] = np.inf
        if len(places) <= count and losses.min() > SHEAR * (ALIKE / count) ** 2:
            break
        places = np.delete(places, losses.argmin())
    kept: list[int] = places.tolist()
    # Dropping leaves some gaps twice as wide as others, so each then moves to its best place between them.
    for middle in list(range(1, len(kept) - 1)) * EVENING_PASSES:
        before, place, after = kept[middle - 1 : middle + 2]
        if not is_fixed[place]:
            gains = (across[after] - across[before + 1 : after]) * (down[before + 1 : after] - down[before])
            kept[middle] = before + 1 + int(gains.argmax())
    return kept


def _farthest_apart(members: Sequence[Routing], fixed: list[int], count: int) -> list[int]:
    positions, places = _normalised(members), list(fixed)
    distances = np.min([((positions - positions[place]) ** 2).sum(axis=1) for place in places], axis=0)
    while len(places) < count and distances.max() > (ALIKE / count) ** 2:
        places.append(int(distances.argmax()))
        distances = np.minimum(distances, ((positions - positions[places[-1]]) ** 2).sum(axis=1))
    return places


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

"""The elite archive: every routing found that no other dominates."""

from collections.abc import Iterable
from typing import Generic, TypeVar

import numpy as np

from basestation.routing.graph import Floats
from basestation.routing.routing import Routing

# Figures this close are equal, so rounding never keeps a point alive.
SAME = 1 + 1e-8
DRAIN, FRAGILITY, PRIORITY_DRAIN = range(3)

Member = TypeVar("Member", bound=Routing)


class Archive(Generic[Member]):
    """Members are in order of drain, so the longest lived is first."""

    def __init__(self, members: Iterable[Member] = ()) -> None:
        self.members: list[Member] = []
        self.objectives: Floats = np.zeros((0, 3))
        for member in members:
            self.offer(member)

    def offer(self, routing: Member) -> bool:
        """Keep the routing unless a member is as good in every objective, and drop those that it beats."""
        offered = np.array([routing.drain, routing.charged_fragility, routing.priority_drain])
        if (self.objectives <= offered * SAME).all(axis=1).any():
            return False
        kept = np.flatnonzero((offered > self.objectives * SAME).any(axis=1))
        self.members = [self.members[index] for index in kept.tolist()]
        place = int(np.searchsorted(self.objectives[kept, DRAIN], routing.drain))
        self.members.insert(place, routing)
        self.objectives = np.insert(self.objectives[kept], place, offered, axis=0)
        return True

    def best_within(self, drain: float, priority_drain: float = np.inf) -> Member:
        """The least fragile member within these limits, or else the one that overshoots them least."""
        over = np.maximum(self.objectives[:, DRAIN] - drain * SAME, 0)
        over += np.maximum(self.objectives[:, PRIORITY_DRAIN] - priority_drain * SAME, 0)
        return self.members[int(np.lexsort((self.objectives[:, FRAGILITY], over))[0])]

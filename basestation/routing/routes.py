"""A node's table: the paths that it sends along, and each one's share of its messages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Route:
    """A path from a sensor to the base, as node ids, and the share of its messages that take it."""

    path: tuple[str, ...]
    share: float


Routes = Mapping[str, Sequence[Route]]
# Each node's spare paths, in the order that it tries them.
Spares = Mapping[str, tuple[tuple[str, ...], ...]]

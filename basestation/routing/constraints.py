"""What an operator asks of every routing."""

from dataclasses import dataclass

from basestation.routing.errors import RoutingError
from basestation.routing.network import link_key

MOST_PATHS = 4


@dataclass(frozen=True)
class Constraints:
    """Limits that every point of a front keeps to. Each node named here must be in the network.

    paths: the most paths that a node holds, from 1 to 4.
    min_share: above 0, every path has at least this share and every node that can have two paths has them.
    max_hops: the most links in a path.
    no_relay: nodes that send only their own messages.
    banned_links: links never to use, their ends in either order.
    priority: nodes whose least lifetime is a third objective.
    spare_only_links: links that only spare paths may use.
    min_delivery: the least part of all sensors' messages that must arrive, by the forecast, from 0 to 1.
    """

    paths: int = 2
    min_share: float = 0.0
    max_hops: int | None = None
    no_relay: frozenset[str] = frozenset()
    banned_links: frozenset[tuple[str, str]] = frozenset()
    priority: frozenset[str] = frozenset()
    spare_only_links: frozenset[tuple[str, str]] = frozenset()
    min_delivery: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.paths, int) or not 1 <= self.paths <= MOST_PATHS:
            raise RoutingError(f"paths: must be a whole number from 1 to {MOST_PATHS}, not {self.paths!r}")
        if not 0 <= self.min_share <= 0.5:
            raise RoutingError(
                f"min_share: must be from 0 to 0.5, so that two paths can have it, not {self.min_share!r}"
            )
        if not 0 <= self.min_delivery <= 1:
            raise RoutingError(
                f"min_delivery: must be from 0 to 1, such as 0.95 for 95%, not {self.min_delivery!r}"
            )
        if self.max_hops is not None and (not isinstance(self.max_hops, int) or self.max_hops < 1):
            raise RoutingError(f"max_hops: must be a whole number from 1 up, not {self.max_hops!r}")
        for name in ("no_relay", "priority"):
            if isinstance(getattr(self, name), str):
                raise RoutingError(f"{name}: must be a set of node ids, not one string")
            object.__setattr__(self, name, frozenset(getattr(self, name)))
        for name in ("banned_links", "spare_only_links"):
            for link in getattr(self, name):
                if isinstance(link, str) or len(link) != 2 or link[0] == link[1]:
                    raise RoutingError(f"{name}: {link!r} is not a pair of different node ids")
            object.__setattr__(self, name, frozenset(link_key(a, b) for a, b in getattr(self, name)))


UNCONSTRAINED = Constraints()

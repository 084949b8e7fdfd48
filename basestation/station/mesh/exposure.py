"""What depends on each link and relay."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from basestation.routing import Routes, link_key
from basestation.routing.routes import Spares

# A link, or a node.
Part = tuple[str, str] | str


@dataclass(slots=True)
class Exposure:
    """What depends on one link or relay."""

    messages: float = 0.0
    affected: list[str] = field(default_factory=list)
    # These have no path or spare without it.
    cut_off: list[str] = field(default_factory=list)


def exposures(routes: Routes, spares: Spares, messages: Mapping[str, float]) -> dict[Part, Exposure]:
    found: dict[Part, Exposure] = defaultdict(Exposure)
    for source, table in routes.items():
        shares: dict[Part, list[float]] = defaultdict(list)
        for route in table:
            for part in parts_of(route.path):
                shares[part].append(route.share)
        in_spares = [set(parts_of(spare)) for spare in spares.get(source, ())]
        for part, carried in shares.items():
            found[part].messages += messages[source] * sum(carried)
            found[part].affected.append(source)
            if len(carried) == len(table) and all(part in parts for parts in in_spares):
                found[part].cut_off.append(source)
    return dict(found)


def parts_of(path: tuple[str, ...]) -> list[Part]:
    return [*path[1:-1], *(link_key(*hop) for hop in pairwise(path))]

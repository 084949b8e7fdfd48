"""What routes will really cost and deliver.

The optimiser's lifetime (equation 4 of the paper) charges every relay for every message. A message that
is lost goes no further, so with weak links the true drain is lower, and the forecast allows for that.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from basestation.routing import Routes, link_key
from basestation.routing.network import Hop

# A link, or a node.
Part = tuple[str, str] | str


@dataclass(frozen=True, slots=True)
class Forecast:
    radio_uc: Mapping[str, float]
    delivery: Mapping[str, float]


def forecast(
    routes: Routes, messages: Mapping[str, float], hop_of: Callable[[str, str], Hop | None]
) -> Forecast:
    """A hop costs both ends for what reaches it: messages * share * prod(1 - earlier failures)."""
    radio_uc: dict[str, float] = defaultdict(float)
    delivery: dict[str, float] = defaultdict(float)
    for source, table in routes.items():
        for route in table:
            surviving = route.share
            for sender, receiver in pairwise(route.path):
                if hop := hop_of(sender, receiver):
                    radio_uc[sender] += messages[source] * surviving * hop.tx_uc
                    radio_uc[receiver] += messages[source] * surviving * hop.rx_uc
                    surviving *= 1 - hop.failure
            delivery[source] += surviving
    return Forecast(dict(radio_uc), dict(delivery))


@dataclass(slots=True)
class Exposure:
    """What depends on one link or relay."""

    messages: float = 0.0
    affected: list[str] = field(default_factory=list)
    # These have no path without it, and lose everything until they get new routes.
    cut_off: list[str] = field(default_factory=list)


def exposures(routes: Routes, messages: Mapping[str, float]) -> dict[Part, Exposure]:
    found: dict[Part, Exposure] = defaultdict(Exposure)
    for source, table in routes.items():
        shares: dict[Part, list[float]] = defaultdict(list)
        for route in table:
            for part in parts_of(route.path):
                shares[part].append(route.share)
        for part, carried in shares.items():
            found[part].messages += messages[source] * sum(carried)
            found[part].affected.append(source)
            if len(carried) == len(table):
                found[part].cut_off.append(source)
    return dict(found)


def parts_of(path: tuple[str, ...]) -> list[Part]:
    return [*path[1:-1], *(link_key(*hop) for hop in pairwise(path))]

"""Made-up sites: a rough grid of nodes with the gateway in the middle of one side."""

import math
import random
from itertools import combinations

SPACING_METRES = 50
SCATTER_METRES = 12
# ns-3's default log-distance model, with shadowing that is fixed for each pair of nodes.
LOSS_AT_ONE_METRE_DB = 46.6777
LOSS_EXPONENT = 3
SHADOWING_DB = 4
# Up to this mean loss, two radios alone lose under 1% of their messages. A test holds it to that.
SOUND_DB = 104.5

Losses = dict[tuple[int, int], float]


def make_site(nodes: int, seed: int) -> Losses:
    """The mean path loss between each two addresses, the lower first. The gateway is 1."""
    rng, width = random.Random(seed), math.isqrt(nodes)
    cells = sorted(range(nodes), key=lambda cell: cell != width // 2)
    places = {
        address: [
            step * SPACING_METRES + rng.uniform(-SCATTER_METRES, SCATTER_METRES)
            for step in divmod(cell, width)
        ]
        for address, cell in enumerate(cells, 1)
    }
    return {
        (a, b): LOSS_AT_ONE_METRE_DB
        + 10 * LOSS_EXPONENT * math.log10(math.dist(places[a], places[b]))
        + rng.gauss(0, SHADOWING_DB)
        for a, b in combinations(places, 2)
    }

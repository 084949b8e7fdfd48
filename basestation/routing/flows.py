"""Splitting a flow on arcs into paths."""

from basestation.routing.graph import BASE, Floats, Graph, Path

NEGLIGIBLE = 1e-6
MOST_PATHS_A_NODE = 6


def split_into_paths(graph: Graph, flow: Floats, largest_share: float = 1.0) -> dict[Path, float]:
    """Paths and their shares, widest first. Those over the hop limit are left out, so a node may get none."""
    left: list[float] = flow.tolist()
    ways_out: list[list[int]] = [[] for _ in range(graph.size)]
    for arc in (flow > NEGLIGIBLE * graph.message_unit).nonzero()[0].tolist():
        ways_out[graph.sender_of[arc]].append(arc)
    shares: dict[Path, float] = {}
    for source, messages in enumerate(graph.messages.tolist()):
        unplaced = 1.0 if messages else 0.0
        for _ in range(MOST_PATHS_A_NODE):
            if unplaced < NEGLIGIBLE or not (path := _widest_walk(graph, source, ways_out, left)):
                break
            share = max(min(unplaced, largest_share, min(left[arc] for arc in path) / messages), NEGLIGIBLE)
            for arc in path:
                left[arc] -= share * messages
            unplaced -= share
            if len(path) <= graph.max_hops:
                shares[path] = shares.get(path, 0) + share
    return shares


def _widest_walk(graph: Graph, node: int, ways_out: list[list[int]], left: list[float]) -> Path | None:
    """Follow the fullest arcs to the base, cancelling any circuit met on the way."""
    path: list[int] = []
    place = {node: 0}
    while node != BASE:
        if not ways_out[node]:
            return None
        path.append(max(ways_out[node], key=left.__getitem__))
        node = graph.receiver_of[path[-1]]
        if node in place:
            circuit = path[place[node] :]
            width = min(left[arc] for arc in circuit)
            if width <= 0:
                return None
            for arc in circuit:
                left[arc] -= width
                del place[graph.sender_of[arc]]
            del path[-len(circuit) :]
        place[node] = len(path)
    return tuple(path)

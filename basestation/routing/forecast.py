"""What tables will really cost and deliver, detours and held readings included.

The paper's lifetime charges every relay for every message, and none for what happens when a hop fails. Here
a message that fails a hop is lost if its holder cannot detour. Otherwise it goes on by another of the
holder's paths, or waits in the holder's store and sets out again. Each of those is a *leg*, and one leg's
failures are the next leg's messages, so the sum over legs solves a linear system.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from basestation.routing.network import MICROCOULOMBS_PER_MAH, YEAR_SECONDS, Network
from basestation.routing.routes import Routes, Spares

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Ids = tuple[str, ...]

# As docs/protocol.md has them. A test holds them to the protocol's own.
FAILURES_FOR_FAILING, RETRY_PERIOD, HELD_A_REPORT, RELAY_CYCLES = 4, 32, 16, 30
# A holder takes its paths in order, but never one that the frame has taken before. Legs have no memory, so
# after this many, by when a frame may be back at a holder, its paths count as taken in any order.
# Fewer make too little of a node's first spares, and more leave frames going round. The simulator chose it.
LEGS_IN_ORDER = 7
MOST_LEGS = 200
# Parts of the messages: too few to matter, too few to matter to a store's pace, and as good as none arriving.
NEGLIGIBLE, ROUGH, HOPELESS = 1e-9, 1e-4, 1e-6
DECIMALS = 7
# A hop's key is its sender's number and its receiver's, as two digits in this base.
KEY_BASE = 2**24


@dataclass(frozen=True)
class Outcome:
    delivery: dict[str, float]
    """For each sensor with routes, the part of its messages that arrives."""
    radio_uc: dict[str, float]
    """For each node, the charge that its radio uses a cycle."""
    lifetime_years: dict[str, float]
    """For each battery that is being drained."""


class Forecaster:
    """Made once for a network. A hop that the network lacks costs nothing and never fails."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._sensors = network.sensors
        self._number = {node.id: number for number, node in enumerate(network.nodes)}
        self._detours = np.array([node.detours for node in network.nodes])
        self._messages = np.array([node.messages for node in network.nodes], float)
        self._relay_uc = np.array([node.relay_uc or 0.0 for node in network.nodes])
        hops = sorted((self._number[a] * KEY_BASE + self._number[b], *rest) for a, b, *rest in network.hops())
        # After the network's hops comes one for any that it lacks.
        self._keys = np.array([*(hop[0] for hop in hops), KEY_BASE**2])
        self._figures = np.array([*(hop[1:] for hop in hops), (0.0, 0.0, 0.0)])

    def __call__(self, routes: Routes, spares: Spares | None = None) -> Outcome:
        # Each node's paths in the order of its table: sorted, and then its spares.
        tables = [each for table in routes.values() for each in sorted((r.path, r.share) for r in table)]
        tables += [(path, 0.0) for node, paths in (spares or {}).items() if node in routes for path in paths]
        delivery, radio_uc = self._follow(tables) if tables else ({}, {})
        charge_years = MICROCOULOMBS_PER_MAH * self._network.cycle_seconds / YEAR_SECONDS
        years = {
            node.id: node.charge_mah * charge_years / drain_uc
            for node in self._sensors
            if node.charge_mah and not node.mains
            if (drain_uc := (node.quiescent_uc or 0) + radio_uc.get(node.id, 0))
        }
        return Outcome(delivery, radio_uc, years)

    def mean_delivery(self, outcome: Outcome) -> float:
        """Over the messages of every sensor of the network. One with no routes delivers nothing."""
        sensors = self._sensors
        sent = sum(node.messages for node in sensors)
        arriving = sum(node.messages * outcome.delivery.get(node.id, 0) for node in sensors)
        return arriving / sent if sent else 1.0

    def _follow(self, tables: Sequence[tuple[Ids, float]]) -> tuple[dict[str, float], dict[str, float]]:
        paths, shares = zip(*tables, strict=True)
        # A node that the network lacks gets the next number.
        number = defaultdict(count(len(self._number)).__next__, self._number)
        nodes = np.fromiter(map(number.__getitem__, chain.from_iterable(paths)), np.int64)
        lengths = np.fromiter(map(len, paths), np.intp) - 1
        hops = np.delete(nodes[:-1] * KEY_BASE + nodes[1:], np.cumsum(lengths + 1)[:-1] - 1)
        keys, arcs = _numbered(hops)
        sender, receiver = np.divmod(keys, KEY_BASE)
        places = np.searchsorted(self._keys, keys)
        tx_uc, rx_uc, failure = self._figures[np.where(self._keys[places] == keys, places, -1)].T

        size, unknown = len(number), (0, len(number) - len(self._number))
        legs = _Legs(arcs, lengths, np.array(shares), sender, failure, np.pad(self._detours, unknown))
        tries, arriving = legs.solve(np.pad(self._messages, unknown))
        radio_uc = _sums(sender, tries * tx_uc, size) + _sums(receiver, tries * rx_uc, size)
        # Each message that a node passes on keeps it listening as a relay for some cycles.
        relaying = np.minimum(RELAY_CYCLES * _sums(receiver, tries * (1 - failure), size), 1)
        radio_uc += np.pad(self._relay_uc, unknown) * relaying
        by_node = np.minimum(arriving, 1).round(DECIMALS).tolist()
        delivery = {path[0]: by_node[number[path[0]]] for path in paths}
        return delivery, dict(zip(number, radio_uc.tolist(), strict=True))


class _Chances(NamedTuple):
    """Of arriving: for a message that wants a path's first arc as a detour, and for one that a node sends."""

    by_path: Floats
    by_node: Floats


class _Legs:
    """An *arc* is one direction of a link. A node's *ways* are its paths that start with different arcs."""

    def __init__(
        self,
        arcs: Indices,
        lengths: Indices,
        shares: Floats,
        sender: Indices,
        failure: Floats,
        detours: NDArray[np.bool_],
    ) -> None:
        """`arcs` has those of all paths, end to end."""
        self._shares, self._sender, self._size = shares, sender, len(detours)
        self._arcs, self._lengths = arcs, lengths
        self._starts = np.cumsum(lengths) - lengths
        self._first = self._arcs[self._starts]
        self._sources = sender[self._first]
        self._holds = detours & (np.bincount(self._sources, minlength=self._size) > 0)

        # For each arc, the ways that its sender has left when it fails.
        ways = self._ways_by_node()[sender]
        self._ways = np.maximum(ways, 0)
        self._way_arcs = self._first[self._ways]
        self._open = (ways >= 0) & (self._way_arcs != np.arange(len(sender))[:, None])
        self._open &= detours[sender, None]

        # A link is passed over from a run of failures until its next success: by renewal, tried this often.
        tried = np.where(detours[sender], 1 / (1 + (RETRY_PERIOD - 1) * failure**FAILURES_FOR_FAILING), 1)
        others_miss = (1 - self._open * (tried * (1 - failure))[self._way_arcs]).prod(axis=1)
        passed_over = 1 - tried + (self._open * (1 - tried)[self._way_arcs]).sum(axis=1)
        # With no other way left, one link that was passed over is tried after all.
        self._tried = tried + (1 - tried) * others_miss / np.maximum(passed_over, 1)
        self._crosses = self._tried * (1 - failure)

        missed = 1 - self._open * self._crosses[self._way_arcs]
        self._no_way_out = missed.prod(axis=1)
        self._in_order: Floats = self._open * np.cumprod(np.c_[np.ones(len(sender)), missed[:, :-1]], axis=1)
        self._any_order: Floats = (
            self._open * ((1 - self._no_way_out) / _nonzero((1 - missed).sum(axis=1)))[:, None]
        )

        # Of the messages that have crossed a path's first arc, the part that comes to each later one.
        logs = np.log(_nonzero(self._crosses))[self._arcs]
        logs[self._starts] = 0
        before = np.cumsum(logs) - logs
        self._reaches = np.exp(before - before[self._starts].repeat(lengths))
        self._reaches[self._starts] = 0
        self._finishes = np.exp(np.add.reduceat(logs, self._starts))

    def solve(self, messages: Floats) -> tuple[Floats, Floats]:
        """The tries a cycle on each arc, and the part of each node's messages that arrives."""
        # Messages in a part of the mesh that has no way to the base would go round for ever.
        hopeful = self._hopeful()
        self._any_order *= hopeful[self._sender, None]
        wanted, stored, _ = self._spread(messages, np.zeros(self._size), ROUGH)
        resent = self._resent(wanted, stored) * hopeful
        wanted, _, legs = self._spread(messages, resent, NEGLIGIBLE)
        # A node that sends nothing had no say in how many legs matter.
        return wanted * self._tried, self._arriving(
            resent, legs if messages[self._sources].all() else MOST_LEGS
        )

    def _ways_by_node(self) -> Indices:
        """A row for each node, in the order of its table, filled up with -1."""
        paths = np.unique(self._first, return_index=True)[1]
        paths = paths[np.lexsort((paths, self._sources[paths]))]
        sources = self._sources[paths]
        places = np.arange(len(paths)) - np.searchsorted(sources, sources)
        ways = np.full((self._size, places.max() + 1), -1)
        ways[sources, places] = paths
        return ways

    def _spread(self, messages: Floats, resent: Floats, left: float) -> tuple[Floats, Floats, int]:
        """The messages that want each arc, those that go into each node's store, and the legs followed.

        It follows them until only the part `left` of the messages is still on its way.
        """
        wanted, stored = np.zeros(len(self._sender)), np.zeros(self._size)
        starting: Floats = messages[self._sources] * self._shares
        detoured: Floats = np.zeros(len(starting))
        for leg in range(MOST_LEGS):
            along = ((starting + detoured) * self._crosses[self._first]).repeat(self._lengths) * self._reaches
            along[self._starts] = starting
            planned = _sums(self._arcs, along, len(wanted))
            missed = planned * (1 - self._crosses)
            detoured = _sums(self._ways.ravel(), (missed[:, None] * self._turns(leg)).ravel(), len(starting))
            stuck = _sums(self._sender, missed * self._no_way_out, self._size)
            starting = (stuck * resent)[self._sources] * self._shares
            wanted += planned + _sums(self._first, detoured, len(wanted))
            stored += stuck
            if starting.sum() + detoured.sum() <= left * messages.sum():
                break
        return wanted, stored, leg + 1

    def _hopeful(self) -> NDArray[np.bool_]:
        """The nodes from which a message can arrive without waiting in a store."""
        chances = _Chances(np.zeros(len(self._shares)), np.zeros(self._size))
        for _ in range(MOST_LEGS):
            before, chances = chances, self._leg_before(chances, self._any_order, np.zeros(self._size))
            if np.array_equal(chances.by_path > HOPELESS, before.by_path > HOPELESS):
                break
        return chances.by_node > HOPELESS

    def _arriving(self, resent: Floats, legs: int) -> Floats:
        """Backwards from the last leg, the chance that a message of each node arrives."""
        chances = _Chances(np.zeros(len(self._shares)), np.zeros(self._size))
        for leg in reversed(range(legs)):
            chances = self._leg_before(chances, self._turns(leg), resent)
        return chances.by_node

    def _leg_before(self, after: _Chances, turns: Floats, resent: Floats) -> _Chances:
        saved = np.einsum("ij,ij->i", turns, after.by_path[self._ways])
        saved += self._no_way_out * (resent * after.by_node)[self._sender]
        saved *= 1 - self._crosses
        later = np.add.reduceat(self._reaches * saved[self._arcs], self._starts)
        by_path = self._crosses[self._first] * (self._finishes + later)
        return _Chances(
            by_path, _sums(self._sources, self._shares * (by_path + saved[self._first]), self._size)
        )

    def _turns(self, leg: int) -> Floats:
        """By arc and way: the chance that a message which misses the arc wants the way."""
        return self._in_order if leg < LEGS_IN_ORDER else self._any_order

    def _resent(self, wanted: Floats, stored: Floats) -> Floats:
        """The chance that a stored message sets out again, where more come in than the pace lets out."""
        stuck = ((1 - self._crosses) * self._no_way_out)[self._first]
        out = 1 - _sums(self._sources, self._shares * stuck, self._size)
        reports_across = _sums(self._sender, wanted * self._crosses, self._size)
        pace = reports_across * HELD_A_REPORT * out
        kept = np.minimum(pace / _nonzero(stored), 1)
        resent: Floats = self._holds * kept / _nonzero(out + (1 - out) * kept)
        return resent


def _numbered(hops: NDArray[np.int64]) -> tuple[NDArray[np.int64], Indices]:
    """The distinct keys in order, and each hop's place among them. A sparse table beats bisection."""
    keys = np.sort(hops)
    keys = keys[np.diff(keys, prepend=-1) > 0]
    table = csr_array((np.arange(len(keys)), np.divmod(keys, KEY_BASE)))
    return keys, np.asarray(table[hops // KEY_BASE, hops & (KEY_BASE - 1)]).ravel()


def _nonzero(values: Floats) -> Floats:
    return np.maximum(values, 1e-30)


def _sums(places: Indices, values: Floats, size: int) -> Floats:
    return np.bincount(places, values, size).astype(float, copy=False)

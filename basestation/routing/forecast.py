"""What tables will really cost and deliver, detours and held readings included.

The paper's lifetime charges every relay for every message, and none for what happens when a hop fails. Here
a message that fails a hop is lost if its holder cannot detour. Otherwise it goes on by another of the
holder's paths, or waits in the holder's store and sets out again. Each of those is a *leg*, and one leg's
failures are the next leg's messages, so the sum over legs solves a linear system.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from basestation.routing.network import MICROCOULOMBS_PER_MAH, YEAR_SECONDS, Network
from basestation.routing.routes import Routes, Spares

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Ids = tuple[str, ...]

# As docs/protocol.md has them. A test holds them to the protocol's own.
FAILURES_FOR_FAILING, RETRY_PERIOD, HELD_A_REPORT = 4, 32, 16
# A holder takes its paths in order, but never one that the frame has taken before. Legs have no memory, so
# after this many, by when a frame may be back at a holder, its paths count as taken in any order.
LEGS_IN_ORDER = 2
MOST_LEGS = 200
NEGLIGIBLE = 1e-9
DECIMALS = 7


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
        self._hops: dict[Ids, tuple[float, ...]] = {hop[:2]: hop[2:] for hop in network.hops()}
        # The arcs met so far, each as its sender, receiver, two costs and failure.
        self._arcs: dict[Ids, int] = {}
        self._rows: list[tuple[float, ...]] = []
        # A spare is mostly one hop and then another node's path.
        self._paths: dict[Ids, tuple[int, ...]] = {}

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
        self._paths.clear()
        paths, shares = [self._arcs_of(path) for path, _ in tables], np.array([share for _, share in tables])
        *ends, tx_uc, rx_uc, failure = np.array(self._rows).T
        sender, receiver = np.array(ends, np.intp)
        nodes, size = self._network.nodes, len(self._number)
        detours, messages = np.zeros(size, bool), np.zeros(size)
        detours[: len(nodes)], messages[: len(nodes)] = zip(
            *((n.detours, n.messages) for n in nodes), strict=True
        )
        tries, arriving = _Legs(paths, shares, sender, failure, detours).solve(messages)
        radio_uc = _sums(sender, tries * tx_uc, size) + _sums(receiver, tries * rx_uc, size)
        by_node = np.minimum(arriving, 1).round(DECIMALS).tolist()
        delivery = {path[0]: by_node[self._number[path[0]]] for path, _ in tables}
        return delivery, dict(zip(self._number, radio_uc.tolist(), strict=True))

    def _arcs_of(self, path: Ids) -> tuple[int, ...]:
        start, arcs = 0, []
        while (rest := self._paths.get(path[start:])) is None and start < len(path) - 1:
            if (hop := path[start : start + 2]) not in self._arcs:
                self._arcs[hop] = len(self._rows)
                ends = (self._number.setdefault(end, len(self._number)) for end in hop)
                self._rows.append((*ends, *self._hops.get(hop, (0.0, 0.0, 0.0))))
            arcs.append(self._arcs[hop])
            start += 1
        found = self._paths[path] = (*arcs, *(rest or ()))
        return found


class _Legs:
    """An *arc* is one direction of a link. A node's *ways* are its paths that start with different arcs."""

    def __init__(
        self,
        paths: list[tuple[int, ...]],
        shares: Floats,
        sender: Indices,
        failure: Floats,
        detours: NDArray[np.bool_],
    ) -> None:
        self._shares, self._sender, self._size = shares, sender, len(detours)
        lengths = np.array([len(path) for path in paths])
        self._starts = np.cumsum(lengths) - lengths
        self._owners = np.repeat(np.arange(len(paths)), lengths)
        self._arcs = np.fromiter(chain.from_iterable(paths), np.intp)
        self._first = self._arcs[self._starts]
        self._sources = sender[self._first]
        self._holds = detours & (np.bincount(self._sources, minlength=self._size) > 0)

        # For each arc, the ways that its sender has left when it fails.
        self._ways = self._ways_by_node()[sender]
        self._way_arcs = self._first[self._ways]
        self._open = (self._ways >= 0) & (self._way_arcs != np.arange(len(sender))[:, None])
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
        self._in_order = self._open * np.cumprod(np.c_[np.ones(len(sender)), missed[:, :-1]], axis=1)
        self._any_order = self._open * ((1 - self._no_way_out) / _nonzero((1 - missed).sum(axis=1)))[:, None]

        # Of the messages that have crossed a path's first arc, the part that comes to each later one.
        logs = np.log(np.maximum(self._crosses[self._arcs], 1e-30))
        logs[self._starts] = 0
        before = np.cumsum(logs) - logs
        self._reaches = np.exp(before - before[self._starts][self._owners])
        self._reaches[self._starts] = 0
        self._finishes = np.exp(np.add.reduceat(logs, self._starts))

    def solve(self, messages: Floats) -> tuple[Floats, Floats]:
        """The tries a cycle on each arc, and the part of each node's messages that arrives."""
        resent = np.zeros(self._size)
        # Messages in a part of the mesh that has no way to the base would go round for ever.
        hopeful = self._arriving(resent)[self._sender] > 1e-6
        self._any_order *= hopeful[:, None]
        wanted, stored = self._spread(messages, resent)
        resent = self._resent(wanted, stored) * (_sums(self._sender, hopeful.astype(float), self._size) > 0)
        wanted, _ = self._spread(messages, resent)
        return wanted * self._tried, self._arriving(resent)

    def _ways_by_node(self) -> Indices:
        ways: list[dict[int, int]] = [{} for _ in range(self._size)]
        for path, (source, arc) in enumerate(zip(self._sources.tolist(), self._first.tolist(), strict=True)):
            ways[source].setdefault(arc, path)
        most = max(map(len, ways))
        return np.array([[*own.values(), *[-1] * (most - len(own))] for own in ways])

    def _spread(self, messages: Floats, resent: Floats) -> tuple[Floats, Floats]:
        """Leg by leg: the messages that want each arc, and those that go into each node's store."""
        wanted, stored = np.zeros(len(self._sender)), np.zeros(self._size)
        starting: Floats = messages[self._sources] * self._shares
        detoured: Floats = np.zeros(len(starting))
        for leg in range(MOST_LEGS):
            along = ((starting + detoured) * self._crosses[self._first])[self._owners] * self._reaches
            along[self._starts] = starting
            planned = _sums(self._arcs, along, len(wanted))
            missed = planned * (1 - self._crosses)
            turns = self._in_order if leg < LEGS_IN_ORDER else self._any_order
            detoured = _sums(self._ways[self._open], (missed[:, None] * turns)[self._open], len(starting))
            stuck = _sums(self._sender, missed * self._no_way_out, self._size)
            starting = (stuck * resent)[self._sources] * self._shares
            wanted += planned + _sums(self._first, detoured, len(wanted))
            stored += stuck
            if starting.sum() + detoured.sum() <= NEGLIGIBLE * messages.sum():
                break
        return wanted, stored

    def _arriving(self, resent: Floats) -> Floats:
        """Backwards from the last leg, the chance that a message of each node arrives."""
        by_path: Floats = np.zeros(len(self._shares))
        by_node: Floats = np.zeros(self._size)

        def step_back(turns: Floats) -> None:
            nonlocal by_path, by_node
            saved = (turns * by_path[self._ways]).sum(axis=1) + self._no_way_out * (resent * by_node)[
                self._sender
            ]
            saved *= 1 - self._crosses
            later = np.add.reduceat(self._reaches * saved[self._arcs], self._starts)
            by_path = self._crosses[self._first] * (self._finishes + later)
            by_node = _sums(self._sources, self._shares * (by_path + saved[self._first]), self._size)

        for _ in range(MOST_LEGS):
            before = by_path
            step_back(self._any_order)
            if np.abs(by_path - before).max() <= NEGLIGIBLE:
                break
        for _ in range(LEGS_IN_ORDER):
            step_back(self._in_order)
        return by_node

    def _resent(self, wanted: Floats, stored: Floats) -> Floats:
        """The chance that a stored message sets out again, where more come in than the pace lets out."""
        stuck = ((1 - self._crosses) * self._no_way_out)[self._first]
        out = 1 - _sums(self._sources, self._shares * stuck, self._size)
        reports_across = _sums(self._sender, wanted * self._crosses, self._size)
        pace = reports_across * HELD_A_REPORT * out
        kept = np.minimum(pace / _nonzero(stored), 1)
        resent: Floats = self._holds * kept / _nonzero(out + (1 - out) * kept)
        return resent


def _nonzero(values: Floats) -> Floats:
    return np.maximum(values, 1e-30)


def _sums(places: Indices, values: Floats, size: int) -> Floats:
    return np.bincount(places, values, size).astype(float, copy=False)

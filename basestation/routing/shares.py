"""The time-share LP: both of the paper's programs (7, 14), and every trade-off between them.

    minimise    fragility + penalty * (drain over the goal's limit) + a little of the drain within it
    subject to  each node's shares sum to 1
                each battery's drain <= drain
                load(link) = sum(messages * share) over the paths that cross it
                sum(failure * load) along each path in use <= fragility
                sum(share * loss of the path) <= the cap on loss, if there is one, at a far higher penalty

A variable for each link's load keeps it sparse. Paths are switched on and off, not deleted, so that
the basis survives.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from basestation.routing.graph import Floats, Indices, Mask, Path
from basestation.routing.problem import Goal, Problem
from basestation.routing.routing import PathSet, Routing
from basestation.routing.solver import Entries, LinearProgram, Stop

FRAGILITY, DRAIN, OVERSHOOT, PRIORITY_DRAIN, PRIORITY_OVERSHOOT = range(5)
# Of the many sets of shares with the least fragility, this picks the longest lived.
TIE_BREAK = 1e-4
# Loss over its cap counts this many times as much as drain over its limit, so that life gives way first.
LOSS_FIRST = 100


@dataclass(frozen=True)
class Fit:
    """One optimum. Arrays by path cover the paths that the program had then. Prices are in units of cost."""

    cost: float
    fragility: float
    overshoots: bool
    on: Mask
    shares: Floats
    risk_prices: Floats
    """By path: what its own risk holds back."""
    source_prices: Floats
    battery_prices: Floats
    link_prices: Floats
    loss_prices: Floats
    """By arc: what the cap on loss charges a message."""
    loads: Floats
    changes: Floats
    """By node: how far its shares are from its intact table, from 0 to 1."""


class ShareProgram:
    def __init__(self, problem: Problem, start: dict[Path, float], stop: Stop) -> None:
        """A program over these paths. Their shares, which may be rough, give its scale and first basis."""
        self.problem, self._graph = problem, problem.graph
        graph, size = problem.graph, problem.graph.size
        self.paths: list[Path] = []
        self.index: dict[Path, int] = {}
        self.sources = self._columns = self._rows = np.zeros(0, np.intp)
        self._on = self._floored = np.zeros(0, bool)
        self._link_rows, self._link_columns = np.full((2, len(graph.failure)), -1)

        start = problem.completed(start)
        paths = PathSet(graph, list(start))
        shares = np.array(list(start.values())) + 1e-12
        shares /= np.bincount(paths.sources, shares)[paths.sources]
        self._fragility_scale = max(float(paths.risks(paths.flow(shares)).max()), problem.fragility_scale)

        self._program = program = LinearProgram(stop)
        is_sensor = np.sign(np.arange(size, dtype=float))
        program.add_rows(is_sensor, is_sensor)
        self._batteries = program.add_rows(np.full(size, -np.inf), -graph.idle_drain / problem.drain_scale)
        group = np.flatnonzero(graph.priority)
        self._priority_rows = np.full(size, -1)
        self._priority_rows[group] = program.add_rows(
            np.full(len(group), -np.inf), -graph.idle_drain[group] / problem.drain_scale
        )
        program.add_columns(
            np.array([1.0, 0, 0, 0, 0]),
            np.zeros(5),
            np.full(5, np.inf),
            *(_less_one(column, self._batteries) for column in (DRAIN, OVERSHOOT)),
            *(
                _less_one(column, self._priority_rows[group])
                for column in (PRIORITY_DRAIN, PRIORITY_OVERSHOOT)
            ),
        )
        self._loss_row = self._loss_overshoot = np.zeros(0, np.intp)
        if cap := problem.cap:
            self._loss_row = program.add_rows(np.full(1, -np.inf), np.full(1, cap.aim / cap.scale))
            self._loss_overshoot = program.add_columns(
                np.zeros(1), np.zeros(1), np.full(1, np.inf), _less_one(0, self._loss_row)
            )
        self._add(paths)
        self._add_change_costs()
        self.use(self.mask(start))
        self.aim(Goal())
        self._choose_basis(paths, shares)

    def aim(self, goal: Goal) -> None:
        scale, self._change_charge = self.problem.drain_scale, goal.change_charge
        self._weights = np.array([1, TIE_BREAK, goal.penalty, TIE_BREAK, goal.penalty])
        limits = np.inf, goal.drain / scale, np.inf, goal.priority_drain / scale, np.inf
        for column, limit in enumerate(limits):
            self._program.set_column(column, self._weights[column], limit)
        self._loss_penalty = LOSS_FIRST * goal.penalty
        for column in self._loss_overshoot.tolist():
            self._program.set_column(column, self._loss_penalty)

    def mask(self, paths: Sequence[Path] | dict[Path, float]) -> Mask:
        """These paths among the program's, which gains any that are new to it."""
        if new := [path for path in dict.fromkeys(paths) if path not in self.index]:
            self._add(PathSet(self._graph, new))
        mask = np.zeros(len(self.paths), bool)
        mask[[self.index[path] for path in paths]] = True
        return mask

    def use(self, on: Mask, floored: Mask | None = None) -> None:
        """Let only these paths carry messages and count as risks, and give `floored` the minimum share."""
        on = self.padded(on)
        floored = np.zeros_like(on) if floored is None else self.padded(floored) & on
        changed = np.flatnonzero((on != self._on) | (floored != self._floored))
        self._on, self._floored = on, floored
        if not len(changed):
            return
        least = np.where(floored[changed], self.problem.least_share, 0)
        self._program.bound_columns(self._columns[changed], least, np.where(on[changed], np.inf, 0))
        self._program.bound_rows(
            self._rows[changed], np.full(len(changed), -np.inf), np.where(on[changed], 0, np.inf)
        )

    def weigh_changes(self, weights: Floats) -> None:
        """Scale, node by node, the cost of moving shares away from an intact table."""
        costs = weights[self._intact_nodes] * self._change_charge / self.problem.warm.tables
        self._program.set_costs(self._change_columns, costs)

    def padded(self, mask: Mask) -> Mask:
        padded = np.zeros(len(self.paths), bool)
        padded[: len(mask)] = mask
        return padded

    def solve(self, primal: bool = False) -> Fit:
        values, duals = self._program.solve(primal)
        graph, used = self._graph, self._link_rows >= 0
        changes = np.zeros(graph.size)
        changes[self._intact_nodes] = values[self._change_columns]
        batteries = duals[self._batteries] + np.where(graph.priority, duals[self._priority_rows], 0)
        changed = np.count_nonzero(changes > 1e-6) / (self.problem.warm.tables or 1)
        cost = (values[:5] * self._weights).sum() + values[FRAGILITY] * self._change_charge * changed
        over_cap, loss_prices = 0.0, np.zeros(len(graph.sender))
        if cap := self.problem.cap:
            over_cap = values[self._loss_overshoot[0]]
            loss_prices = max(-duals[self._loss_row[0]], 0) / cap.scale * cap.arc_losses
        return Fit(
            cost=float(cost + over_cap * self._loss_penalty),
            fragility=values[FRAGILITY] * self._fragility_scale,
            overshoots=values[OVERSHOOT] + values[PRIORITY_OVERSHOOT] + over_cap > 1e-7,
            on=self._on,
            shares=values[self._columns],
            risk_prices=np.maximum(-duals[self._rows], 0),
            source_prices=duals[: graph.size],
            battery_prices=np.maximum(-batteries, 0) / self.problem.drain_scale,
            link_prices=np.maximum(-duals[self._link_rows] * used, 0) / graph.message_unit,
            loss_prices=loss_prices,
            loads=np.maximum(values[self._link_columns] * used, 0) * graph.message_unit,
            changes=changes,
        )

    def routing(self, fit: Fit) -> Routing:
        used = np.flatnonzero(fit.on).tolist()
        routing = self.problem.routing({self.paths[index]: fit.shares[index] for index in used})
        if not fit.overshoots and fit.fragility:
            routing.battery_prices = fit.battery_prices * self._fragility_scale / fit.fragility
        return routing

    def _add(self, paths: PathSet) -> None:
        graph, program, count = self._graph, self._program, len(paths.paths)
        links, owners, each = graph.link[paths.arcs], paths.owners, np.arange(count)
        new = np.unique(links[self._link_rows[links] < 0])
        if len(new):
            zeros = np.zeros(len(new))
            self._link_rows[new] = program.add_rows(zeros, zeros)
            self._link_columns[new] = program.add_columns(
                zeros, zeros - np.inf, zeros + np.inf, (np.arange(len(new)), self._link_rows[new], zeros - 1)
            )

        # A relay pays to receive and to send. A path's last receiver is the base, which pays nothing.
        messages, senders = graph.messages[paths.sources][owners], graph.sender[paths.arcs]
        drains = graph.tx_drain[paths.arcs]
        drains[1:] += graph.rx_drain[paths.arcs[:-1]]
        drains *= messages / self.problem.drain_scale
        priority, zeros = graph.priority[senders], np.zeros(count)
        cap = self.problem.cap
        columns = program.add_columns(
            zeros,
            zeros,
            zeros + np.inf,
            (each, paths.sources, zeros + 1),
            (owners, self._batteries[senders], drains),
            (owners[priority], self._priority_rows[senders[priority]], drains[priority]),
            (owners, self._link_rows[links], messages / graph.message_unit),
            *([(each, self._loss_row.repeat(count), paths.losses / cap.scale)] if cap else []),
        )
        risks = graph.failure[links] * (graph.message_unit / self._fragility_scale)
        rows = program.add_rows(
            zeros - np.inf,
            zeros,
            (owners, self._link_columns[links], risks),
            (each, np.full(count, FRAGILITY), zeros - 1),
        )
        self.index.update(zip(paths.paths, range(len(self.paths), len(self.paths) + count), strict=True))
        self.paths += paths.paths
        self.sources = np.concatenate((self.sources, paths.sources))
        self._columns = np.concatenate((self._columns, columns))
        self._rows = np.concatenate((self._rows, rows))
        self._on = np.concatenate((self._on, np.ones(count, bool)))
        self._floored = self.padded(self._floored)

    def _add_change_costs(self) -> None:
        """share >= earlier share * (1 - change) for each path of an intact table, and change has a cost."""
        warm = self.problem.warm
        self.intact = self.mask(warm.intact)
        paths = np.flatnonzero(self.intact)
        self._intact_nodes, owners = np.unique(self.sources[paths], return_inverse=True)
        self._change_columns = self._intact_nodes
        if warm.tables:
            earlier, zeros = warm.shares_of(self.paths)[paths], np.zeros(warm.tables)
            earlier /= np.bincount(owners, earlier)[owners]
            self._change_columns = self._program.add_columns(zeros, zeros, zeros + np.inf)
            each = np.arange(len(paths))
            self._program.add_rows(
                earlier,
                earlier + np.inf,
                (each, self._columns[paths], np.ones(len(paths))),
                (each, self._change_columns[owners], earlier),
            )

    def _choose_basis(self, paths: PathSet, shares: Floats) -> None:
        """Start with every load and each node's main path in the basis, which saves a pivot for each."""
        order = np.lexsort((-shares, paths.sources))
        main = order[np.flatnonzero(np.diff(paths.sources[order], prepend=-1))]
        columns, rows = np.zeros(self._program.columns, bool), np.ones(self._program.rows, bool)
        used = self._link_rows >= 0
        columns[self._link_columns[used]] = columns[self._columns[main]] = True
        rows[self._link_rows[used]] = rows[paths.sources[main]] = False
        self._program.start_from(columns, rows)


def _less_one(column: int, rows: Indices) -> Entries:
    return np.full(len(rows), column), rows, np.full(len(rows), -1.0)

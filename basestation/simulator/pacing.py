"""How far the mesh may run at each turn. A station that listens is never outrun, whatever the speed."""

import math
from typing import NamedTuple

from basestation.simulator.simulation import Simulation
from firmware_protocol.gateway_link import UPLINK_WINDOW

LONGEST_WAIT_SECONDS = 0.05
# Reports are gathered for this long, so that a fast mesh is not run one report at a time.
SHORTEST_WAIT_SECONDS = 0.004
# The rest of the queue is kept for answers to commands.
ROUTINE_QUEUE_SHARE = 0.75
ANSWER_QUEUE_SHARE = 0.95
# A trial is counted in cycles, and at full speed would be over before any station could commit the table.
TRIAL_CYCLES_A_SECOND = 5
TRIAL_GRACE_SECONDS = 3.0


class Step(NamedTuple):
    mesh_seconds: float
    wait_seconds: float


class Pacer:
    def __init__(self, simulation: Simulation, speed: float) -> None:
        self._simulation = simulation
        self._speed = speed
        self._cycle_seconds = simulation.network.cycle_seconds
        reports_a_cycle = sum(sensor.reports_a_cycle for sensor in simulation.nodes.values())
        self._report_seconds = self._cycle_seconds / max(reports_a_cycle, 1)
        self._tables_accepted = 0
        self._grace_ends = -math.inf

    def plan(self, now: float, elapsed_seconds: float, connected: bool) -> Step:
        """Time that the mesh could not keep up with is not made up later."""
        simulation = self._simulation
        gateway = simulation.mesh.gateway
        reachable = connected and gateway.alive and not simulation.board.line.dead
        speed, limit_seconds = self._speed, 2 * UPLINK_WINDOW * self._report_seconds
        if reachable and gateway.link.host_is_listening(now):
            limit_seconds = self._room_seconds()
            if limit_seconds == 0:
                return self._held_up(elapsed_seconds)
            if self._trial_has_grace(now):
                speed = min(speed, TRIAL_CYCLES_A_SECOND * self._cycle_seconds)
        if simulation.world.commands_under_way:
            limit_seconds = min(limit_seconds, self._cycle_seconds)
        step_seconds = elapsed_seconds * speed
        if step_seconds > limit_seconds:
            return Step(limit_seconds, 0)
        idle_seconds = (
            simulation.world.timeline.next_seconds - simulation.mesh_seconds - step_seconds
        ) / speed
        return Step(step_seconds, min(max(idle_seconds, SHORTEST_WAIT_SECONDS), LONGEST_WAIT_SECONDS))

    def _room_seconds(self) -> float:
        link, size = self._simulation.mesh.gateway.link, self._simulation.capacities.queue
        reports = min(2 * UPLINK_WINDOW - link.unreceived, ROUTINE_QUEUE_SHARE * size - link.queued)
        # Half, because reports come unevenly.
        return max(reports / 2, 1) * self._report_seconds if reports > 0 else 0

    def _held_up(self, elapsed_seconds: float) -> Step:
        """Only a command moves the mesh now, and no faster than real time."""
        simulation = self._simulation
        has_room = simulation.mesh.gateway.link.queued < ANSWER_QUEUE_SHARE * simulation.capacities.queue
        if simulation.world.commands_under_way and has_room:
            return Step(
                min(elapsed_seconds * min(self._speed, 1), self._report_seconds), SHORTEST_WAIT_SECONDS
            )
        return Step(0, LONGEST_WAIT_SECONDS)

    def _trial_has_grace(self, now: float) -> bool:
        simulation = self._simulation
        if simulation.totals.tables_accepted != self._tables_accepted:
            self._tables_accepted, self._grace_ends = (
                simulation.totals.tables_accepted,
                now + TRIAL_GRACE_SECONDS,
            )
        return now < self._grace_ends and any(sensor.keeper.on_trial for sensor in simulation.nodes.values())

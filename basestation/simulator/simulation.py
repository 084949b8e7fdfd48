"""The simulator's core: the station's bytes and the time in, the gateway's bytes out. No I/O and no clock."""

import math
import random
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import asdict
from typing import Any

import numpy as np

from basestation.errors import InputError
from basestation.routing.network import Network
from basestation.simulator.board import Board
from basestation.simulator.capacities import check_fits_the_wire, size_capacities
from basestation.simulator.faults import CURRENT, RELEASED, Fault, parse_fault
from basestation.simulator.injection import Injector
from basestation.simulator.mesh import Mesh, address_id
from basestation.simulator.sensor import Sensor
from basestation.simulator.world import World
from firmware_protocol.holding import STORE_BYTES
from firmware_protocol.packets import Origin
from firmware_protocol.sealing import DEVELOPMENT_KEY
from firmware_protocol.tables import SHARE_SCALE, Path

NETWORK_ID = 0x5157


class Simulation:
    def __init__(
        self,
        network: Network,
        *,
        seed: int = 0,
        key: bytes = DEVELOPMENT_KEY,
        network_id: int = NETWORK_ID,
        max_paths: int | None = None,
        max_hops: int | None = None,
        radio_frame_bytes: int | None = None,
        queue: int | None = None,
        table_cost: float = 0.001,
        survey_cost: float = 0.002,
        on_fault: Callable[[str], None] = lambda text: None,
        released: bool | Collection[str] = False,
        store_bytes: int = STORE_BYTES,
        burst_seconds: float = 0.0,
        on_reading: Callable[[Origin, float], None] | None = None,
    ) -> None:
        """The costs are parts of a full battery. `on_fault` is told as each fault begins and ends.

        `released` is the sensors that take no detours and hold nothing, or True for all; so is any whose
        `detours` is false in the network. `on_reading` is told the origin of each report with readings, and
        the mesh seconds at which they were taken.
        """
        check_fits_the_wire(network)
        for name, cost in (("table-cost", table_cost), ("survey-cost", survey_cost)):
            if not 0 <= cost <= 1:
                raise InputError(f"{name}: must be from 0 to 1, not {cost}")
        for name, amount in (("store-bytes", store_bytes), ("burst-seconds", burst_seconds)):
            if not 0 <= amount < math.inf:
                raise InputError(f"{name}: must be 0 or a number above it, not {amount}")
        self.network = network
        self.capacities = size_capacities(network, max_paths, max_hops, radio_frame_bytes, queue)
        rng = random.Random(seed)
        samples = np.random.default_rng(rng.getrandbits(64))
        self.world = World(
            network.cycle_seconds,
            self.capacities,
            key,
            network_id,
            table_cost,
            survey_cost,
            rng,
            samples,
            store_bytes,
            burst_seconds,
            on_reading,
        )
        self.totals = self.world.totals
        self.mesh = Mesh(network, self.world, released)
        self.board = Board(self.mesh.gateway, random.Random(rng.getrandbits(64)))
        # By the ids that the station's API uses.
        self.nodes = {address_id(address): sensor for address, sensor in self.mesh.sensors.items()}
        self._injector = Injector(self.mesh, self.board, on_fault)
        self._now: float | None = None

    @property
    def mesh_seconds(self) -> float:
        return self.world.timeline.seconds

    def exchange(self, data: bytes, now: float, mesh_seconds: float) -> bytes:
        """Take the station's bytes, run the mesh up to `mesh_seconds`, and give the gateway's bytes.

        `now` is the link's clock. At most a window of uplinks leaves at once: to empty a longer queue, call
        again with the station's acknowledgement and the same times.
        """
        if self._now is None:
            self._now = now
            self.world.link_time.mark(self.mesh_seconds, now)
        if mesh_seconds > self.mesh_seconds:
            self.world.link_time.mark(mesh_seconds, now)
        # Uplinks are stamped with their age, so the step's mesh time is spread over its link time.
        step_seconds = mesh_seconds - self.mesh_seconds
        rate = (now - self._now) / step_seconds if step_seconds > 0 else 0.0
        self.mesh.gateway.link_clock = (self._now - rate * self.mesh_seconds, rate)
        self.board.timeline.run_until(self.board.timeline.seconds + now - self._now)
        self.board.receive(data, now)
        self.world.timeline.run_until(mesh_seconds)
        self._now = now
        self.mesh.gateway.link_clock = (now, 0.0)
        return self.board.take_output(now)

    def port_opened(self) -> None:
        """Some faults wait for this."""
        self.board.open()

    def inject(self, fault: Fault | str) -> None:
        """Such as "kill-link n1 n4 for=10m", or `Fault("replace-links", (network,))`."""
        self._injector.inject(parse_fault(fault) if isinstance(fault, str) else fault)

    def node(self, name: str) -> Sensor:
        """By its id in the file, or else by its address in hex."""
        return self.mesh.sensor(name)

    def waiting(self) -> dict[str, int]:
        """For each sensor, its reports that are in any node's store and have not yet been delivered."""
        tickets = {ticket for sensor in self.nodes.values() for ticket in sensor.holder.tickets()}
        counts = Counter(ticket.source for ticket in tickets if not ticket.delivered)
        return {name: counts[sensor.address] for name, sensor in self.nodes.items()}

    def state(self) -> dict[str, Any]:
        """What the nodes really hold and have done."""
        gateway, waiting = self.mesh.gateway, self.waiting()
        return {
            "mesh_seconds": self.mesh_seconds,
            "cycle": int(self.world.cycles),
            "gateway": {"id": address_id(gateway.address), "queued": gateway.link.queued},
            "totals": asdict(self.totals),
            "nodes": {name: _sensor_state(sensor, waiting[name]) for name, sensor in self.nodes.items()},
        }


def _sensor_state(sensor: Sensor, waiting: int) -> dict[str, Any]:
    keeper, fallback = sensor.keeper, sensor.fallback_traffic

    def ids(path: Path) -> list[str]:
        return [address_id(sensor.address), *(address_id(hop.node) for hop in path.hops)]

    return {
        "routes": [
            {"path": ids(path), "share": path.share / SHARE_SCALE} for path in keeper.table if path.share
        ],
        "spares": [{"path": ids(path)} for path in keeper.table if not path.share],
        "file_id": sensor.node.id,
        "firmware": RELEASED if sensor.released else CURRENT,
        "alive": sensor.alive,
        "charge_mah": sensor.charge_mah,
        "death_cycle": sensor.death_cycle,
        "epoch": keeper.flash.epoch,
        "on_trial": keeper.on_trial,
        "held": sensor.held,
        "overflowed": sensor.overflowed,
        "waiting": waiting,
        "traffic": [
            {"path": list(map(address_id, path)), "sent": traffic.sent, "delivered": traffic.delivered}
            for path, traffic in sensor.traffic.items()
        ],
        "fallback_traffic": {"sent": fallback.sent, "delivered": fallback.delivered},
    }

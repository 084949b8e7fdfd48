"""The gateway and its sensors, built from a network file."""

from collections import defaultdict
from collections.abc import Collection
from functools import cache

from basestation.errors import InputError
from basestation.routing.network import Network
from basestation.simulator.gateway import Gateway
from basestation.simulator.holder import Holder
from basestation.simulator.radio import Air, Radio
from basestation.simulator.sensor import Sensor
from basestation.simulator.world import World
from firmware_protocol.messages import ResetReason
from firmware_protocol.tables import SHARE_SCALE


@cache
def address_id(address: int) -> str:
    """A node's id in the station's API."""
    return f"{address:04x}"


class Mesh:
    def __init__(self, network: Network, world: World, released: bool | Collection[str]) -> None:
        self.world = world
        self.names = [node.id for node in network.nodes]
        holders: dict[Radio, Holder] = {}
        self.sensors = {
            address: Sensor(address, node, world, holders)
            for address, node in enumerate(network.nodes)
            if node.id != network.base
        }
        self.gateway = Gateway(self.names.index(network.base), world, self.sensors)
        self.radios: dict[str, Radio] = {
            name: self.sensors.get(address, self.gateway) for address, name in enumerate(self.names)
        }
        self._by_id = {address_id(radio.address): radio for radio in self.radios.values()}
        world.air = Air(
            self.radios,
            network.base,
            network.hops(),
            world.capacities.hops,
            world.rng,
            world.timeline,
            world.burst_seconds,
        )
        by_file = (sensor for sensor in self.sensors.values() if not sensor.node.detours)
        for sensor in (*by_file, *self._chosen(released)):
            sensor.install(released=True)
        world.arrive = self.gateway.arrive
        self.gateway.boot(ResetReason.POWER_ON)
        world.timeline.after(world.cycle_seconds, self._end_cycle)

    def radio(self, name: str) -> Radio:
        """By its id in the file, or else by its address in hex."""
        radio = self.radios.get(name) or self._by_id.get(name.lower())
        if radio is None:
            raise InputError(f"{name!r} is neither a node's id in the network file nor its address")
        return radio

    def sensor(self, name: str) -> Sensor:
        radio = self.radio(name)
        if not isinstance(radio, Sensor):
            raise InputError(f"{name!r} is the gateway, not a sensor")
        return radio

    def busiest_link(self) -> tuple[str, str] | None:
        """The working link that the tables in use (or fallback routes) give most messages, by file ids."""
        air = self.world.air
        load: dict[tuple[int, ...], float] = defaultdict(float)
        for sensor in self.sensors.values():
            routes = [
                (air.route(sensor, (hop.node for hop in path.hops)), path.share / SHARE_SCALE)
                for path in sensor.keeper.table
                if path.share
            ]
            for route, share in routes or [(air.fallback_route(sensor) or (), 1.0)]:
                for edge in route:
                    if edge.failure >= 1 or not (edge.sender.alive and edge.receiver.alive):
                        break
                    ends = tuple(sorted((edge.sender.address, edge.receiver.address)))
                    load[ends] += share * sensor.reports_a_cycle
        if not load:
            return None
        a, b = max(load, key=load.__getitem__)
        return self.names[a], self.names[b]

    def _chosen(self, released: bool | Collection[str]) -> list[Sensor]:
        if isinstance(released, bool):
            return list(self.sensors.values()) if released else []
        try:
            return [self.sensor(name) for name in ([released] if isinstance(released, str) else released)]
        except InputError as error:
            raise InputError(f"released: {error}") from None

    def _end_cycle(self) -> None:
        self.world.timeline.after(self.world.cycle_seconds, self._end_cycle)
        self.gateway.link.cycle += 1
        for sensor in self.sensors.values():
            if sensor.alive:
                sensor.end_cycle()

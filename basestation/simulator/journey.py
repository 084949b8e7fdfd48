"""One packet's way to the gateway, hop by hop, with the detours of the nodes that hold it."""

import functools
from collections.abc import Mapping
from dataclasses import replace

from basestation.simulator.holder import Holder
from basestation.simulator.radio import ACKNOWLEDGED, LOST, UNACKNOWLEDGED, Radio, Route
from basestation.simulator.traffic import Ticket
from basestation.simulator.world import World
from firmware_protocol.detours import FAILURES_FOR_FAILING, Hops, most_hops, used_neighbours, ways_on
from firmware_protocol.holding import MAX_AGE_MS
from firmware_protocol.packets import MILLI, Held, NodePacket, encode_packet
from firmware_protocol.tables import ANY_PROFILE, Hop

# The nodes that detour. Any other drops a frame whose hop fails.
Holders = Mapping[Radio, Holder]


class Journey:
    __slots__ = ("_copies", "_data", "_holders", "_packet", "_source", "_ticket", "_world")

    def __init__(
        self, world: World, holders: Holders, source: Radio, packet: NodePacket | Held, ticket: Ticket | None
    ) -> None:
        self._world = world
        self._holders = holders
        self._source = source
        self._packet = packet
        self._ticket = ticket
        self._data = b""

    def run(self, route: Route) -> None:
        """An empty route is that of a node with no table and no parent."""
        # Each is a route and the hops of it that are done. A lost acknowledgement adds one.
        self._copies = [(route, 0)]
        for copy in self._copies:
            self._follow(*copy)

    def _follow(self, route: Route, done: int) -> None:
        air, holders = self._world.air, self._holders
        node = route[done - 1].receiver if done else self._source
        if done and not node.alive:
            return
        while done < len(route) or not route:
            if done:
                node.relayed_seconds = self._world.timeline.seconds
            holder = holders.get(node)
            if holder is None:
                if not route or air.cross(route[done]) is LOST:
                    return
            # Only a lost acknowledgement makes a copy, so other runs are spared the search for one.
            elif air.ack_loss and done and holder.recent.is_copy(self._encoded(), done):
                return
            else:
                # Nearly every hop is a first try that succeeds, and needs no more thought.
                tried = bool(route) and route[done].failures_in_a_row < FAILURES_FOR_FAILING
                if not (tried and self._try(route, done)):
                    route = self._detour(node, holder, route, done, tried)
                    if not route:
                        return
                holder.crossed(self._packet)
            node = route[done].receiver
            done += 1
        if node is air.gateway:
            self._arrive(route)

    def _try(self, route: Route, done: int) -> bool:
        outcome = self._world.air.cross(route[done])
        if outcome is UNACKNOWLEDGED:
            self._copies.append((route, done + 1))
        return outcome is ACKNOWLEDGED

    def _detour(self, node: Radio, holder: Holder, route: Route, done: int, tried: bool) -> Route:
        """The whole route whose next hop has succeeded, or an empty one."""
        world = self._world
        travelled = [edge.receiver.address for edge in route[:done]]
        is_source = node is self._source and not isinstance(self._packet, Held)
        used = used_neighbours(node.address, travelled, is_source)
        planned: Hops = ()
        if tried:
            used.add(route[done].receiver.address)
        elif route:
            planned = tuple(Hop(edge.receiver.address, ANY_PROFILE) for edge in route[done:])
        limit = most_hops(world.capacities.radio_frame_bytes, world.capacities.hops, len(self._encoded()))
        link_to = functools.partial(world.air.edge, node)
        for hops in ways_on(planned, holder.table(), used, limit - done, link_to):
            if not node.alive:
                break
            way = route[:done] + world.air.route(node, (hop.node for hop in hops))
            if self._try(way, done):
                world.totals.detours += hops is not planned
                return way
        if node.alive:
            holder.stranded(self._packet, self._ticket)
        return ()

    def _arrive(self, route: Route) -> None:
        world, ticket = self._world, self._ticket
        if isinstance(self._packet, Held):
            age_ms = round(
                world.link_time.span_of(self._packet.age_ms / MILLI, world.timeline.seconds) * MILLI
            )
            data = encode_packet(replace(self._packet, age_ms=min(age_ms, MAX_AGE_MS)))
        else:
            data = self._encoded()
        world.check_fits(data, len(route))
        world.arrive(data, tuple(edge.sender.address for edge in route[1:]))
        if ticket and not ticket.delivered:
            ticket.delivered = True
            ticket.traffic.delivered += 1
            world.totals.delivered += 1

    def _encoded(self) -> bytes:
        self._data = self._data or encode_packet(self._packet)
        return self._data

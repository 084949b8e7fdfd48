"""What each kind of fault does, and how it ends."""

import functools
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

from basestation.errors import InputError
from basestation.routing.network import Hop, Network
from basestation.simulator.ailments import Ailments
from basestation.simulator.board import Board
from basestation.simulator.capacities import check_fits_the_wire
from basestation.simulator.faults import FIRMWARES, KINDS, RELEASED, Fault
from basestation.simulator.mesh import Mesh
from basestation.simulator.radio import Edge, Radio
from basestation.simulator.sensor import Sensor
from firmware_protocol.messages import ResetReason

# Faults that only set an attribute while they last.
LINE_SETTINGS = {
    "serial-loss": "loss",
    "serial-corruption": "corruption",
    "serial-duplication": "duplication",
    "serial-cut": "cutting",
    "wrong-baud": "wrong_baud",
    "silence": "silent",
    "hang": "hung",
}
GATEWAY_SETTINGS = {"radio-corruption": "corruption", "radio-duplication": "duplication"}
AILMENTS = {name.replace("_", "-"): name for name in Ailments.__slots__}
LEAST_RESTART_SECONDS = 0.1
DEFAULT_UNPLUGGED_SECONDS = 2.0

Action = Callable[[], object]


class Injector:
    def __init__(self, mesh: Mesh, board: Board, on_fault: Callable[[str], None]) -> None:
        self._mesh = mesh
        self._world = mesh.world
        self._board = board
        self._on_fault = on_fault
        self._latest: dict[Hashable, object] = {}

    def inject(self, fault: Fault) -> None:
        """Names are checked now, however far off the fault is."""
        try:
            arguments = self._resolve(fault)
        except InputError as error:
            raise InputError(f"fault {str(fault)!r}: {error}") from None
        if fault.kind == "unplug" and fault.for_seconds is None:
            fault = replace(fault, for_seconds=DEFAULT_UNPLUGGED_SECONDS)
        wait_seconds = fault.at_seconds - self._world.timeline.seconds
        if wait_seconds > 0:
            self._world.timeline.after(wait_seconds, lambda: self._begin(fault, arguments))
        else:
            self._begin(fault, arguments)

    def _resolve(self, fault: Fault) -> list[Any]:
        if fault.kind not in KINDS or len(fault.arguments) != len(KINDS[fault.kind].arguments.split()):
            raise InputError("no kind of fault has that name and those arguments")
        arguments: list[Any] = list(fault.arguments)
        nodes = KINDS[fault.kind].arguments.split().count("NODE")
        if fault.kind == "move":
            arguments = [self._mesh.sensor(arguments[0]), self._mesh.radio(arguments[1])]
            if arguments[0] is arguments[1]:
                raise InputError("a node cannot be carried to itself")
        elif nodes == 1:
            arguments[0] = self._mesh.sensor(arguments[0])
        elif nodes == 2:
            a, b = arguments[:2] = [self._mesh.radio(name) for name in arguments[:2]]
            if b.address not in a.edges or a.edges[b.address].profile is None:
                raise InputError("the network has no link between those nodes")
        elif fault.kind == "replace-links":
            self._check_replacement(arguments[0])
        if fault.kind == "restart-loop" and arguments[1] < LEAST_RESTART_SECONDS:
            raise InputError(f"a node takes at least {LEAST_RESTART_SECONDS} s to restart")
        if fault.kind == "reflash" and arguments[1] not in FIRMWARES:
            raise InputError(f"the firmware is {' or '.join(FIRMWARES)}, not {arguments[1]!r}")
        return arguments

    def _check_replacement(self, network: Network) -> None:
        check_fits_the_wire(network)
        if not any(
            hop.sender in self._mesh.radios and hop.receiver in self._mesh.radios for hop in network.hops()
        ):
            raise InputError("none of its links joins two nodes of the simulated network")

    def _begin(self, fault: Fault, arguments: list[Any]) -> None:
        if fault.kind == "kill-busiest-link":
            if link := self._mesh.busiest_link():
                self.inject(Fault("kill-link", link, for_seconds=fault.for_seconds))
            return
        self._on_fault(str(fault))
        undo = self._apply(fault.kind, arguments)
        # A later fault of the same thing takes over, and the earlier one's end must not cut it short.
        radios = frozenset(argument for argument in arguments if isinstance(argument, Radio))
        subject = radios if len(radios) == 2 and fault.kind != "move" else (fault.kind, radios)
        mark = self._latest[subject] = object()

        def end() -> None:
            if undo and self._latest[subject] is mark:
                self._on_fault(f"end of {fault}")
                undo()

        if fault.for_seconds is not None:
            timeline = self._board.timeline if KINDS[fault.kind].serial else self._world.timeline
            timeline.after(fault.for_seconds, end)

    def _apply(self, kind: str, arguments: list[Any]) -> Action | None:
        for owner, settings in ((self._board.line, LINE_SETTINGS), (self._mesh.gateway, GATEWAY_SETTINGS)):
            if kind in settings:
                setattr(owner, settings[kind], arguments[0] if arguments else True)
                return functools.partial(setattr, owner, settings[kind], 0.0 if arguments else False)
        if name := AILMENTS.get(kind):
            ailments = arguments[0].ailments
            setattr(ailments, name, arguments[1] if arguments[1:] else True)
            return functools.partial(setattr, ailments, name, getattr(Ailments(), name))
        undo: Action | None = EFFECTS[kind](self._mesh, self._board, *arguments)
        return undo


def _unplug(mesh: Mesh, board: Board) -> Action:
    board.unplug()
    return board.plug_in


def _other_network(mesh: Mesh, board: Board) -> Action:
    def restart_in(network_id: int) -> None:
        mesh.gateway.network_id = network_id
        board.reset(ResetReason.POWER_ON)

    restart_in(mesh.world.network_id ^ 1)
    return lambda: restart_in(mesh.world.network_id)


def _reset_on_open(mesh: Mesh, board: Board, seconds: float) -> Action:
    board.boot_seconds_on_open = seconds
    return lambda: setattr(board, "boot_seconds_on_open", None)


def _radio_loss(mesh: Mesh, board: Board, rate: float) -> Action:
    mesh.world.air.set_extra_loss(rate)
    return lambda: mesh.world.air.set_extra_loss(0)


def _ack_loss(mesh: Mesh, board: Board, rate: float) -> Action:
    mesh.world.air.ack_loss = rate
    return lambda: setattr(mesh.world.air, "ack_loss", 0.0)


def _congestion(mesh: Mesh, board: Board, rate: float) -> Action:
    mesh.world.air.collisions = rate
    return lambda: setattr(mesh.world.air, "collisions", 0.0)


def _reflash(mesh: Mesh, board: Board, sensor: Sensor, firmware: str) -> None:
    sensor.install(released=firmware == RELEASED)
    if sensor.alive:
        sensor.boot()


def _sleepy(mesh: Mesh, board: Board, sensor: Sensor) -> Action:
    sensor.sleepy = True
    return lambda: setattr(sensor, "sleepy", False)


def _kill_node(mesh: Mesh, board: Board, sensor: Sensor) -> Action:
    sensor.switch_off()
    return lambda: _revive(mesh, board, sensor)


def _revive(mesh: Mesh, board: Board, sensor: Sensor) -> None:
    if not sensor.alive:
        sensor.boot()


def _wrong_key(mesh: Mesh, board: Board, sensor: Sensor) -> Action:
    def restart_with(key: bytes) -> None:
        sensor.key = key
        if sensor.alive:
            sensor.boot()

    restart_with(bytes(byte ^ 0xFF for byte in mesh.world.key))
    return lambda: restart_with(mesh.world.key)


def _restart_loop(mesh: Mesh, board: Board, sensor: Sensor, seconds: float) -> Action:
    loop = sensor.restart_loop = object()

    def restart() -> None:
        if sensor.restart_loop is loop:
            mesh.world.timeline.after(seconds, restart)
            if sensor.alive:
                sensor.boot()

    restart()
    return lambda: setattr(sensor, "restart_loop", None)


def _twin(mesh: Mesh, board: Board, sensor: Sensor) -> Action:
    """It sends over the sensor's links and takes no detours. Nothing reaches it, and its battery lasts."""
    if sensor.twin:
        sensor.twin.switch_off()
    twin = sensor.twin = Sensor(sensor.address, sensor.node, mesh.world, {})
    twin.install(released=True)
    return twin.switch_off


def _move(mesh: Mesh, board: Board, sensor: Sensor, place: Radio) -> Action:
    """The link between the two is like the best that the place has."""
    air, names = mesh.world.air, mesh.names

    def hop(edge: Edge, sender: Radio, receiver: Radio) -> Hop:
        return Hop(names[sender.address], names[receiver.address], edge.tx_uc, edge.rx_uc, edge.usual_failure)

    def links_of(radio: Radio) -> list[Edge]:
        return [edge for edge in radio.edges.values() if edge.usual_failure < 1]

    def connect(links: list[tuple[Edge, Radio]]) -> None:
        others = (edge for radio in mesh.radios.values() if radio is not sensor for edge in links_of(radio))
        hops = [hop(edge, edge.sender, edge.receiver) for edge in others if edge.receiver is not sensor]
        air.replace_links(
            hops + [hop(edge, *ends) for edge, to in links for ends in ((sensor, to), (to, sensor))]
        )

    before = [(replace(edge), edge.receiver) for edge in links_of(sensor)]
    there = [(edge, edge.receiver) for edge in links_of(place) if edge.receiver is not sensor]
    best = min(links_of(place), key=lambda edge: edge.usual_failure, default=None)
    connect([*there, (best, place)] if best else [])
    return lambda: connect(before)


def _link_failure(mesh: Mesh, board: Board, a: Radio, b: Radio, rate: float = 1.0) -> Action:
    mesh.world.air.force_failure(a, b, rate)
    return lambda: mesh.world.air.force_failure(a, b, None)


def _replace_links(mesh: Mesh, board: Board, network: Network) -> None:
    """Links to nodes that only the other file has are left out."""
    known = mesh.radios
    mesh.world.air.replace_links(
        hop for hop in network.hops() if hop.sender in known and hop.receiver in known
    )


EFFECTS: dict[str, Callable[..., Action | None]] = {
    "unplug": _unplug,
    "other-network": _other_network,
    "reset-on-open": _reset_on_open,
    "bootloader": lambda mesh, board, seconds: board.run_bootloader(seconds),
    "stale-frames": lambda mesh, board: setattr(board, "stale_frames_on_open", True),
    "reset-gateway": lambda mesh, board: board.reset(ResetReason.WATCHDOG),
    "radio-loss": _radio_loss,
    "ack-loss": _ack_loss,
    "congestion": _congestion,
    "phantom": lambda mesh, board: mesh.gateway.queue(board.stray_report(), ()),
    "reset-node": lambda mesh, board, sensor: sensor.boot(),
    "swap-battery": lambda mesh, board, sensor: sensor.swap_battery(),
    "reflash": _reflash,
    "sleepy": _sleepy,
    "kill-node": _kill_node,
    "revive-node": _revive,
    "wrong-key": _wrong_key,
    "epoch": lambda mesh, board, sensor, epoch: sensor.boot(replace(sensor.keeper.flash, epoch=epoch)),
    "restart-loop": _restart_loop,
    "twin": _twin,
    "move": _move,
    "kill-link": _link_failure,
    "link-failure": _link_failure,
    "restore-link": lambda mesh, board, a, b: mesh.world.air.force_failure(a, b, None),
    "replace-links": _replace_links,
}

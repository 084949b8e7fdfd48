"""A capture in words: a line for each message, with the radio packet in it opened."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from enum import IntEnum

from basestation.gateway.capture import PORT_OPENED, Record
from firmware_protocol import messages, packets
from firmware_protocol.codec import DecodeError, Fields, Tally
from firmware_protocol.framing import DELIMITER, MAX_ENCODED_BYTES, FrameReader
from firmware_protocol.sealing import TAG_BYTES, TRIAL_BYTES
from firmware_protocol.tables import SHARE_SCALE, Path, decode_table

SHOWN_BYTES = 60
HOUSEKEEPING = (messages.Ack, messages.Ping, messages.Pong)


def transcribe(records: Iterable[Record | int], housekeeping: bool = True) -> Iterator[str]:
    """`housekeeping` is acknowledgements and heartbeats."""
    partial: dict[str, bytes] = {}
    stamp = ""
    for record in records:
        if isinstance(record, int):
            yield f"line {record} of the capture is damaged"
            continue
        if record.direction == PORT_OPENED:
            yield from _leftovers(stamp, partial)
        moment = datetime.fromtimestamp(record.unix_seconds, UTC)
        stamp = moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
        if record.direction == PORT_OPENED:
            yield f"{stamp} {PORT_OPENED} port opened"
        *whole, rest = (partial.get(record.direction, b"") + record.data).split(DELIMITER)
        if len(rest) > MAX_ENCODED_BYTES:
            whole, rest = [*whole, rest], b""
        partial[record.direction] = rest
        for encoded in filter(None, whole):
            if text := _frame(encoded, housekeeping):
                yield f"{stamp} {record.direction} {text}"
    yield from _leftovers(stamp, partial)


def _leftovers(stamp: str, partial: dict[str, bytes]) -> Iterator[str]:
    for direction, rest in partial.items():
        if rest:
            yield f"{stamp} {direction} unfinished frame, {_raw(rest)}"
    partial.clear()


def _frame(encoded: bytes, housekeeping: bool) -> str | None:
    tally = Tally()
    frames = FrameReader().feed(encoded + DELIMITER)
    if not frames:
        return f"not a frame, {_raw(encoded)}"
    sequence, message = messages.decode_message(frames[0], tally)
    number = "" if sequence is None else f"#{sequence} "
    if message is None:
        return f"{number}{'unknown' if tally.unknown_types else 'malformed'} message, {_raw(frames[0])}"
    if isinstance(message, HOUSEKEEPING) and not housekeeping:
        return None
    return number + _message(message) + _appended(tally)


def _message(message: messages.Message) -> str:
    match message:
        case messages.HelloRequest():
            return f"hello request, nonce {message.nonce:08x}, protocol {_versions(message)}"
        case messages.Hello():
            return _hello(message)
        case messages.Ack():
            return f"ack, received {message.received}, released {message.released}" + ", gap" * message.gap
        case messages.Ping():
            return f"ping, nonce {message.nonce:08x}"
        case messages.Pong():
            queue = f"{message.queued} queued, {message.dropped} dropped"
            return f"pong, nonce {message.nonce:08x}, cycle {message.cycle}, {queue}"
        case messages.Uplink():
            way = f"via {_addresses(message.relays)}" if message.relays else "direct"
            return f"uplink {way}, cycle {message.cycle}, age {message.age_ms} ms: {_packet(message.packet)}"
        case messages.Downlink():
            way = f"along {_addresses(hop.node for hop in message.path)}" if message.path else "by flood"
            return f"downlink {way}: {_packet(message.packet)}"


def _hello(hello: messages.Hello) -> str:
    return (
        f"hello, nonce {hello.nonce:08x}, protocol {_versions(hello)}, gateway {hello.gateway_id:016x} "
        f"at {hello.address:04x}, network {hello.network_id}, boot {hello.boot_id} "
        f"({_named(messages.ResetReason, hello.reset_reason)}), cycle {hello.cycle} of {hello.cycle_ms} ms, "
        f"{hello.max_paths} paths of {hello.max_hops} hops, radio frames of {hello.radio_frame_bytes} bytes, "
        f"messages of {hello.message_bytes}, queue {hello.uplink_queue}, window {hello.downlink_window}, "
        f"profiles (tx/rx nC) {' '.join(f'{tx_nc}/{rx_nc}' for tx_nc, rx_nc in hello.profiles)}"
    )


def _packet(data: bytes) -> str:
    tally = Tally()
    packet = packets.decode_packet(data, tally)
    if packet is None:
        trouble = "damaged" if tally.damaged else "unknown" if tally.unknown_types else "malformed"
        return f"{trouble} packet, {_raw(data)}"
    name = type(packet).__name__.lower()
    if isinstance(packet, packets.NodePacket):
        head, parts = f"{name} from {_origin(packet.origin)}", _from_node(packet)
    elif isinstance(packet, packets.Held):
        head = f"held readings of {_origin(packet.origin)}"
        parts = [f"age {packet.age_ms} ms", f"holds {packet.holds}", *_readings(packet.readings)]
    else:
        head, parts = f"{name} to {_node(packet.node)}", _to_node(packet)
    return ", ".join([head, *filter(None, parts)]) + _appended(tally)


def _from_node(packet: packets.NodePacket) -> list[str]:
    match packet:
        case packets.Report():
            return [
                "ALARM" * packet.alarm,
                f"epoch {packet.epoch}",
                f"table {packet.table_hash:08x}" if packet.table_hash else "no table",
                "on trial" * packet.on_trial,
                f"{_milli(packet.charge_uah)} mAh",
                f"detours, {packet.overflowed} overflowed" * packet.detours,
                *_readings(packet.readings),
                *(_link(link) for link in packet.counters),
            ]
        case packets.Description():
            return [
                "mains"
                if packet.mains
                else f"{_milli(packet.charge_uah)} of {_milli(packet.capacity_uah)} mAh",
                f"{_milli(packet.quiescent_nc)} uC and {_milli(packet.messages_milli)} messages a cycle",
                f"at {packet.position_cm} cm" if packet.position_cm else "",
                "{} uC a cycle to listen, {} more to relay, {} a table".format(*packet.costs)
                if packet.costs
                else "",
            ]
        case packets.Neighbours():
            return [
                f"round {packet.round} of {_node(packet.neighbour)}",
                f"{len(packet.results)} of {packet.total} results",
                *(f"{_link(link)} with profile {link.profile}" for link in packet.results),
            ]
        case packets.Refusal():
            return [f"epoch {packet.epoch}", _named(packets.RefusalReason, packet.reason)]


def _to_node(packet: packets.StationPacket) -> list[str]:
    match packet:
        case packets.Survey():
            return [f"round {packet.round}", f"{packet.probes} probes of {_node(packet.neighbour)}"]
        case packets.Commit():
            return [f"epoch {packet.epoch}"]
        case packets.Fragment():
            span = f"bytes {packet.offset} to {packet.offset + len(packet.data)} of {packet.total}"
            whole = packet.offset == 0 and len(packet.data) == packet.total
            return [f"epoch {packet.epoch}", span, *(_sealed_table(packet.data) if whole else ())]


def _sealed_table(sealed: bytes) -> list[str]:
    """The tag is not checked: that takes the key."""
    try:
        (trial_cycles,) = Fields(sealed).take("H")
        table = decode_table(sealed[TRIAL_BYTES:-TAG_BYTES])
    except DecodeError:
        return ["malformed table"]
    return [f"trial of {trial_cycles} cycles", *map(_path, table)]


def _path(path: Path) -> str:
    use = f"{path.share / SHARE_SCALE:.1%}" if path.share else "spare"
    return f"{use} by {_addresses(hop.node for hop in path.hops)}"


def _origin(origin: packets.Origin) -> str:
    return f"{origin.node:04x} (boot {origin.boot_id}, packet {origin.sequence})"


def _readings(readings: Iterable[packets.Reading]) -> list[str]:
    return [f"channel {channel} = {_milli(milli)}" for channel, milli in readings]


def _link(link: packets.LinkCounters | packets.ProbeResult) -> str:
    effort = f"{link.tx_effort / packets.EFFORT_SCALE:.2f}/{link.rx_effort / packets.EFFORT_SCALE:.2f}"
    return f"link to {link.neighbour:04x} sent {link.sent} failed {link.failed} effort {effort}"


def _versions(hello: messages.Hello | messages.HelloRequest) -> str:
    return " to ".join(map(str, dict.fromkeys((hello.min_version, hello.max_version))))


def _named(kind: type[IntEnum], value: int) -> str:
    return next((item.name.lower().replace("_", " ") for item in kind if item == value), f"reason {value}")


def _node(address: int) -> str:
    return "every node" if address == packets.EVERY_NODE else f"{address:04x}"


def _addresses(addresses: Iterable[int]) -> str:
    return " ".join(f"{address:04x}" for address in addresses)


def _milli(value: int) -> str:
    return f"{value / packets.MILLI:.10g}"


def _appended(tally: Tally) -> str:
    return " (and appended fields)" if tally.appended_fields else ""


def _raw(data: bytes) -> str:
    shown = data[:SHOWN_BYTES]
    is_text = all(32 <= byte < 127 or byte in b"\r\n\t" for byte in shown)
    more = "..." if len(data) > SHOWN_BYTES else ""
    return (
        f"{len(data)} bytes: {shown.decode()!r}{more}"
        if is_text
        else f"{len(data)} bytes: {shown.hex(' ')}{more}"
    )

"""The checked-in vectors, and seeded random messages, packets, tables and damage."""

import json
from importlib.resources import files

from firmware_protocol import messages, packets
from firmware_protocol.framing import encode_frame
from firmware_protocol.messages import Ack, Downlink, Hello, HelloRequest, Ping, Pong, Profile, Uplink
from firmware_protocol.packets import (
    Commit,
    Description,
    Fragment,
    LinkCounters,
    Neighbours,
    Origin,
    ProbeResult,
    Reading,
    Refusal,
    Report,
    Survey,
)
from firmware_protocol.tables import Hop, Path, round_shares

VECTORS = json.loads((files("firmware_protocol") / "vectors.json").read_text())
_ROWS = {
    "profiles": Profile,
    "path": Hop,
    "readings": Reading,
    "counters": LinkCounters,
    "results": ProbeResult,
}


def vector(name):
    (found,) = (each for group in VECTORS.values() for each in group if each["name"] == name)
    return found


def vector_bytes(name):
    return bytes.fromhex(vector(name)["bytes"])


def vector_value(name):
    """The message or packet that a vector's fields describe."""
    found = vector(name)
    kind = getattr(messages, found["type"], None) or getattr(packets, found["type"])
    return kind(**{field: _field(field, value) for field, value in found["fields"].items()})


def vector_table(name):
    return tuple(Path(path["share"], _field("path", path["hops"])) for path in vector(name)["paths"])


def _field(name, value):
    if name in _ROWS:
        return tuple(_ROWS[name](**row) for row in value)
    if name == "origin":
        return Origin(**value)
    if isinstance(value, str):
        return bytes.fromhex(value)
    return tuple(value) if isinstance(value, list) else value


def framed(message, sequence=0):
    return encode_frame(messages.encode_message(message, sequence))


def unsigned(rng, *widths):
    """A number of each width in bits, often at an edge of its range."""
    return [rng.choice([0, 1, (1 << bits) - 1, *[rng.getrandbits(bits)] * 3]) for bits in widths]


def signed(rng):
    return unsigned(rng, 32)[0] - 2**31


def rows(rng, kind, widths, most):
    return tuple(kind(*unsigned(rng, *widths)) for _ in range(rng.randint(0, most)))


def random_bytes(rng, length):
    """With no zeros, few or many, for COBS treats each differently."""
    data = rng.randbytes(length)
    return rng.choice([data, data.replace(b"\0", b"\1"), bytes(byte & 1 for byte in data)])


def random_message(rng):
    packet = random_bytes(rng, rng.randint(0, 60))
    hello_widths = 32, 8, 8, 64, 32, 32, 8, 16, 32, 32, 8, 8, 16, 16, 16, 8
    makers = [
        lambda: HelloRequest(*unsigned(rng, 32, 8, 8)),
        lambda: Hello(*unsigned(rng, *hello_widths), rows(rng, Profile, (32, 32), 8)),
        lambda: Ack(*unsigned(rng, 16, 16), rng.random() < 0.5),
        lambda: Ping(*unsigned(rng, 32)),
        lambda: Pong(*unsigned(rng, 32, 32, 32, 16)),
        lambda: Uplink(*unsigned(rng, 32, 32), rows(rng, int, (16,), 20), packet),
        lambda: Downlink(rows(rng, Hop, (16, 8), 16), packet),
    ]
    return rng.choice(makers)()


def random_node_packet(rng):
    origin = Origin(*unsigned(rng, 16, 16, 32))
    flags = rng.random() < 0.5, rng.random() < 0.5
    readings = tuple(Reading(rng.getrandbits(8), signed(rng)) for _ in range(rng.randint(0, 6)))
    counters = rows(rng, LinkCounters, (16, 32, 32, 16, 16), 6)
    results = rows(rng, ProbeResult, (16, 8, 16, 16, 16, 16), 12)
    position = (signed(rng), signed(rng)) if flags[1] else None
    return rng.choice(
        [
            Report(origin, *unsigned(rng, 32, 32, 32), *flags, readings, counters),
            Description(origin, flags[0], *unsigned(rng, 32, 32, 32, 32), position),
            Neighbours(origin, *unsigned(rng, 16, 16), len(results), results),
            Refusal(origin, *unsigned(rng, 32, 8)),
        ]
    )


def random_station_packet(rng):
    return rng.choice(
        [
            Survey(*unsigned(rng, 16, 16, 16, 16)),
            Fragment(*unsigned(rng, 16, 32, 16, 16), random_bytes(rng, rng.randint(0, 90))),
            Commit(*unsigned(rng, 16, 32, 64)),
        ]
    )


def random_table(rng, max_paths=2, max_hops=16):
    shares = round_shares([rng.random() + 1e-9 for _ in range(rng.randint(1, max_paths))])
    lengths = [rng.choice([max_hops, rng.randint(1, max_hops)]) for _ in shares]
    return tuple(
        Path(share, tuple(Hop(*unsigned(rng, 16, 8)) for _ in range(length)))
        for share, length in zip(shares, lengths, strict=True)
    )


def damage(rng, data):
    """A flipped bit, a lost stretch, a lost end, or added bytes. Never the same as `data`."""
    at = rng.randrange(len(data))
    return rng.choice(
        [
            data[:at] + bytes([data[at] ^ 1 << rng.randrange(8)]) + data[at + 1 :],
            data[:at] + data[at + rng.randint(1, 8) :],
            data[:at],
            data[:at] + rng.randbytes(rng.randint(1, 8)) + data[at:],
            data + rng.randbytes(rng.randint(1, 8)),
        ]
    )

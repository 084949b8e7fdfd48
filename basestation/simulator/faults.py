"""Faults as users write them: `[at=TIME] KIND [ARGUMENT...] [for=TIME]`."""

import difflib
import math
import re
import shlex
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from basestation.errors import InputError, UserError
from basestation.routing.errors import RoutingError
from basestation.routing.network import Network
from basestation.text import read_text_file

UNIT_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}
# The first release's, which takes no detours and holds nothing, and today's.
RELEASED, CURRENT = FIRMWARES = "released", "current"


class Kind(NamedTuple):
    """One that `lasts` takes `for=`. For a `serial` one that is real time, like the link's timers."""

    arguments: str
    effect: str
    lasts: bool = True
    serial: bool = False


KINDS = {
    "serial-loss": Kind("RATE", "This fraction of frames on the serial line is lost, both ways", serial=True),
    "serial-corruption": Kind("RATE", "This fraction of frames has a byte changed", serial=True),
    "serial-duplication": Kind("RATE", "This fraction of frames arrives twice", serial=True),
    "serial-cut": Kind("RATE", "This fraction of frames is cut off part way", serial=True),
    "wrong-baud": Kind("", "The line's speed is wrong, so the station gets only noise", serial=True),
    "silence": Kind("", "Nothing crosses the line, though the port stays open", serial=True),
    "hang": Kind("", "Nothing crosses the line until the station opens the port again", serial=True),
    "unplug": Kind("", "The gateway is unplugged. It comes back restarted, on a new port", serial=True),
    "other-network": Kind("", "The gateway restarts with another network id", serial=True),
    "reset-on-open": Kind("TIME", "Opening the port restarts the gateway, which takes TIME", serial=True),
    "bootloader": Kind("TIME", "The gateway restarts, prints text and waits for TIME", lasts=False),
    "stale-frames": Kind("", "When the port is next opened, old frames are waiting in it", lasts=False),
    "reset-gateway": Kind("", "The gateway restarts, and loses the packets that it was keeping", lasts=False),
    "radio-loss": Kind("RATE", "Every radio link also loses this fraction of its messages"),
    "radio-corruption": Kind("RATE", "This fraction of radio packets has a byte changed"),
    "radio-duplication": Kind("RATE", "This fraction of radio packets arrives twice"),
    "ack-loss": Kind("RATE", "Acknowledgements are lost, so messages that arrive count as failed"),
    "congestion": Kind("RATE", "Messages collide on every link. Probes (test messages) do not"),
    "phantom": Kind("", "One valid report arrives from a node that does not exist", lasts=False),
    "reset-node": Kind("NODE", "The node restarts, and keeps its routes", lasts=False),
    "swap-battery": Kind("NODE", "The node restarts with a full battery and no routes", lasts=False),
    "reflash": Kind(
        "NODE FIRMWARE", "The node restarts with released (first release) or current firmware", lasts=False
    ),
    "sleepy": Kind("NODE", "The node listens only just after it has sent a report"),
    "kill-node": Kind("NODE", "The node dies. If that is at the start, it has not joined yet"),
    "revive-node": Kind("NODE", "A dead node starts again, or joins for the first time", lasts=False),
    "wrong-key": Kind("NODE", "The node restarts with the wrong network key, and refuses new routes"),
    "epoch": Kind(
        "NODE NUMBER", "The node's routes get this serial number, as if newer than the station's", lasts=False
    ),
    "restart-loop": Kind("NODE TIME", "The node restarts every TIME, and keeps its routes"),
    "twin": Kind("NODE", "A second board appears beside the node, with its address and no routes"),
    "move": Kind("NODE NODE", "The first node is moved next to the second, and gets the same links"),
    "chatter": Kind("NODE FACTOR", "The node reports FACTOR times as often as it says it will"),
    "no-readings": Kind("NODE", "The node's reports hold no readings"),
    "impossible-values": Kind("NODE", "The node reads -400 °C and 655% humidity"),
    "drain": Kind("NODE FACTOR", "When idle, the node uses FACTOR times the charge that it says it does"),
    "gauge-noise": Kind("NODE RATE", "The battery gauge is noisy. RATE is the standard deviation"),
    "gauge-swing": Kind("NODE RATE", "The battery gauge swings this far up and down each day"),
    "gauge-step": Kind("NODE RATE", "The battery gauge moves in steps of this size"),
    "gauge-stuck": Kind("NODE RATE", "The battery gauge always reads RATE"),
    "gauge-flat": Kind("NODE", "The battery gauge reads 97% until only 2% is left"),
    "no-gauge": Kind("NODE", "The node does not know how much charge it has"),
    "kill-link": Kind("NODE NODE", "The link loses every message"),
    "link-failure": Kind("NODE NODE RATE", "The link loses this fraction of its messages"),
    "restore-link": Kind("NODE NODE", "The link goes back to its usual failure rate", lasts=False),
    "kill-busiest-link": Kind("", "The link that carries most messages now loses them all"),
    "replace-links": Kind(
        "FILE", "All links and their costs become those of another network file", lasts=False
    ),
}

Argument = str | float | Network
NetworkReader = Callable[[Path], Network]


@dataclass(frozen=True)
class Fault:
    """`at_seconds` is mesh time since the start; a time that has passed means now."""

    kind: str
    arguments: tuple[Argument, ...] = ()
    at_seconds: float = 0
    for_seconds: float | None = None

    def __str__(self) -> str:
        words = (f"{word:g}" if isinstance(word, float) else word for word in self.arguments)
        return " ".join([self.kind, *(str(word) for word in words if not isinstance(word, Network))])


def read_network_file(path: Path) -> Network:
    try:
        return Network.from_json(read_text_file(path, most_megabytes=200))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except RoutingError as error:
        raise InputError(f"{path}: {error}") from None


def parse_fault(text: str, read_network: NetworkReader = read_network_file) -> Fault:
    try:
        return _parse(text, read_network)
    except (ValueError, UserError, RoutingError) as error:
        raise InputError(f"fault {text!r}: {error}") from None


def _parse(text: str, read_network: NetworkReader) -> Fault:
    times: dict[str, float] = {}
    words = []
    for word in shlex.split(text):
        name, equals, value = word.lower().partition("=")
        if not equals or name not in ("at", "for"):
            words.append(word)
        elif name in times:
            raise ValueError(f"{name}= is given twice")
        else:
            times[name] = _seconds(value)
    name = words.pop(0).lower() if words else ""
    if name not in KINDS:
        near = difflib.get_close_matches(name, KINDS, n=1)
        hint = f"did you mean {near[0]}?" if near else "`basestation simulate --list-faults` lists them"
        raise ValueError(f"{name!r} is not a kind of fault; {hint}")
    kind = KINDS[name]
    wanted = kind.arguments.split()
    if len(words) != len(wanted):
        raise ValueError(f"write it as [at=TIME] {' '.join([name, *wanted])}{' [for=TIME]' * kind.lasts}")
    if "for" in times and not kind.lasts:
        raise ValueError(f"{name} happens once, so it takes no for=")
    readers: dict[str, Callable[[str], Argument]] = {
        "NODE": str,
        "RATE": _rate,
        "TIME": _seconds,
        "NUMBER": _epoch,
        "FACTOR": _factor,
        "FIRMWARE": str.lower,
        "FILE": lambda word: read_network(Path(word)),
    }
    arguments = tuple(readers[sort](word) for sort, word in zip(wanted, words, strict=True))
    return Fault(name, arguments, times.get("at", 0), times.get("for"))


def _seconds(word: str) -> float:
    match = re.fullmatch(r"([0-9]{1,12}(?:\.[0-9]+)?)([smhd]?)", word.lower())
    if not match:
        raise ValueError(f"{word!r} is not a time, such as 90, 1.5m, 2h or 7d")
    return float(match[1]) * UNIT_SECONDS[match[2]]


def _rate(word: str) -> float:
    try:
        rate = float(word[:-1]) / 100 if word.endswith("%") else float(word)
    except ValueError:
        rate = math.nan
    if not 0 <= rate <= 1:
        raise ValueError(f"{word!r} is not a rate from 0 to 1, such as 0.2 or 20%")
    return rate


def _factor(word: str) -> float:
    if not re.fullmatch(r"[0-9]{1,6}(\.[0-9]+)?", word) or not 0.001 <= float(word) <= 100_000:
        raise ValueError(f"{word!r} is not a factor from 0.001 to 100000")
    return float(word)


def _epoch(word: str) -> int:
    if not re.fullmatch(r"[0-9]{1,10}", word) or int(word) >= 2**32:
        raise ValueError(f"{word!r} is not a whole number below 2^32")
    return int(word)

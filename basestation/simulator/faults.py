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
    "serial-loss": Kind("RATE", "Frames vanish, in both directions", serial=True),
    "serial-corruption": Kind("RATE", "Frames have a byte changed", serial=True),
    "serial-duplication": Kind("RATE", "Frames arrive twice", serial=True),
    "serial-cut": Kind("RATE", "Frames are cut off part way", serial=True),
    "wrong-baud": Kind("", "Only noise reaches the station", serial=True),
    "silence": Kind("", "Nothing crosses the line, though the port stays open", serial=True),
    "hang": Kind("", "The same, until the port is opened again: a vanished TCP peer", serial=True),
    "unplug": Kind("", "The port goes, and returns as a new one with the gateway reset", serial=True),
    "other-network": Kind("", "The gateway restarts with another network id", serial=True),
    "reset-on-open": Kind("TIME", "Each open resets the gateway, whose bootloader takes TIME", serial=True),
    "bootloader": Kind("TIME", "The gateway resets, prints text and waits for TIME", lasts=False),
    "stale-frames": Kind("", "The next open finds frames of an old session", lasts=False),
    "reset-gateway": Kind("", "The gateway restarts and loses its queue", lasts=False),
    "radio-loss": Kind("RATE", "Every hop loses this much more"),
    "radio-corruption": Kind("RATE", "Packets have a byte changed"),
    "radio-duplication": Kind("RATE", "Packets arrive twice"),
    "ack-loss": Kind("RATE", "Frames cross a hop, but their sender counts a failure"),
    "congestion": Kind("RATE", "Messages collide on every hop, but probes do not"),
    "phantom": Kind("", "One report, with a valid CRC, from a node that does not exist", lasts=False),
    "reset-node": Kind("NODE", "It restarts, keeping its committed table", lasts=False),
    "swap-battery": Kind("NODE", "It restarts with a full battery and no table", lasts=False),
    "reflash": Kind("NODE FIRMWARE", "It restarts with the released or the current firmware", lasts=False),
    "sleepy": Kind("NODE", "It listens only just after its own reports"),
    "kill-node": Kind("NODE", "It goes dead; from the start, it is absent until it joins"),
    "revive-node": Kind("NODE", "It boots again, or joins", lasts=False),
    "wrong-key": Kind("NODE", "It restarts with another key, and refuses tables"),
    "epoch": Kind("NODE NUMBER", "It restarts with this epoch, as if the station had gone back", lasts=False),
    "restart-loop": Kind("NODE TIME", "It restarts every TIME, keeping its committed table"),
    "twin": Kind("NODE", "A second board beside it has the same address, and no table"),
    "move": Kind("NODE NODE", "The first is carried to the second: its links are now those of that place"),
    "chatter": Kind("NODE FACTOR", "It reports this many times as often as it declares"),
    "no-readings": Kind("NODE", "Its reports carry no readings"),
    "impossible-values": Kind("NODE", "It reads -400 °C and 655% humidity"),
    "drain": Kind("NODE FACTOR", "Its idle drain is this many times what it declares"),
    "gauge-noise": Kind("NODE RATE", "Its gauge has noise: a standard deviation of this part of the battery"),
    "gauge-swing": Kind("NODE RATE", "Its gauge reads this much high and low in the course of a day"),
    "gauge-step": Kind("NODE RATE", "Its gauge moves in steps of this size"),
    "gauge-stuck": Kind("NODE RATE", "Its gauge always reads this"),
    "gauge-flat": Kind("NODE", "Its gauge reads 97% until 2% is left"),
    "no-gauge": Kind("NODE", "It gives its charge as not known"),
    "kill-link": Kind("NODE NODE", "The link loses everything"),
    "link-failure": Kind("NODE NODE RATE", "The link fails at this rate"),
    "restore-link": Kind("NODE NODE", "The link has its own rate again", lasts=False),
    "kill-busiest-link": Kind("", "The link that carries most messages loses everything"),
    "replace-links": Kind("FILE", "Links and costs become those of another network file", lasts=False),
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

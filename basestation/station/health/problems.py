"""A standing problem: one cause, the nodes that it concerns, the evidence and the remedy."""

from dataclasses import dataclass
from typing import Literal

from basestation.station.state.context import Level

Kind = Literal[
    "silent",
    "no-path",
    "shared-address",
    "restarting",
    "no-readings",
    "impossible-values",
    "flooding",
    "overload",
    "lost-acknowledgements",
    "battery",
    "battery-drain",
    "gauge",
    "out-of-band",
]
HEADINGS: dict[Kind, str] = {
    "silent": "Gone silent",
    "no-path": "No allowed path to the base",
    "shared-address": "Address shared by several boards",
    "restarting": "Restarting again and again",
    "no-readings": "Heard, but with no readings",
    "impossible-values": "Reporting impossible values",
    "flooding": "Reporting far too often",
    "overload": "Overloading the gateway",
    "lost-acknowledgements": "Losing acknowledgements",
    "battery": "Battery runs out within 30 days",
    "battery-drain": "Battery draining too fast",
    "gauge": "Battery gauge unreliable",
    "out-of-band": "Readings out of their target band",
}
# A node with one of these is heard, but its readings are missing or cannot be relied on.
FAULTS: tuple[Kind, ...] = ("shared-address", "restarting", "no-readings", "impossible-values", "flooding")


@dataclass(frozen=True, slots=True)
class Problem:
    kind: Kind
    # The node or link to look at; empty for the whole mesh.
    subject: tuple[str, ...]
    # Each is whole sentences.
    cause: str
    evidence: str
    advice: str
    # Other nodes that suffer from it.
    affected: tuple[str, ...] = ()
    level: Level = "warning"
    since_time: float = 0.0
    # Whose readings are out of their band.
    channel: int | None = None

    @property
    def key(self) -> str:
        """The same for as long as the problem stands, across restarts and renames."""
        return key_of(self.kind, self.subject, self.channel)

    @property
    def nodes(self) -> tuple[str, ...]:
        return *self.subject, *self.affected

    @property
    def text(self) -> str:
        return f"{self.cause} {self.evidence} {self.advice}"


def key_of(kind: Kind, subject: tuple[str, ...], channel: int | None) -> str:
    key = f"{kind}:{'-'.join(subject)}" if subject else kind
    return key if channel is None else f"{key}:{channel}"


def duration(seconds: float) -> str:
    for unit, size in (("year", 365.25 * 86400), ("day", 86400), ("hour", 3600), ("minute", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}s"
    return f"{seconds:.0f} seconds"

"""The health of the serial link, which is apart from that of any node."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LinkStatus:
    """`detail` says what is wrong and what to do. The counts run from the driver's start.

    `state` is connected, connecting, missing, denied, busy, unreachable, silent, garbled or refused.
    """

    connected: bool
    state: str
    detail: str
    frames: int
    damaged: int
    unknown_types: int
    appended_fields: int
    resent: int
    reconnections: int
    missed_heartbeats: int
    seconds_since_round_trip: float | None
    seconds_since_loop: float

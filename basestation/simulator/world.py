"""What every simulated device shares: time, chance, the air and the running totals."""

import random
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from basestation.errors import UserError
from basestation.simulator.capacities import Capacities
from basestation.simulator.link_time import LinkTime
from basestation.simulator.radio import Air
from basestation.simulator.timeline import Timeline
from firmware_protocol.packets import Origin, packet_room


class OversizedPacketError(UserError):
    """A packet that no radio could send, which is a mistake in whatever made it."""


@dataclass(slots=True)
class Totals:
    """`sent` and `delivered` count each routine report once. `dropped` packets found the queue full.

    `detours` are hops that succeeded off a frame's route. `held` is what is in stores now, with copies.
    """

    sent: int = 0
    delivered: int = 0
    dropped: int = 0
    alarms: int = 0
    downlinks: int = 0
    floods: int = 0
    tables_accepted: int = 0
    surveys: int = 0
    link_probes: int = 0
    detours: int = 0
    held: int = 0
    overflowed: int = 0


@dataclass(slots=True)
class World:
    cycle_seconds: float
    capacities: Capacities
    key: bytes = field(repr=False)
    network_id: int
    table_cost: float
    survey_cost: float
    rng: random.Random
    samples: np.random.Generator
    store_bytes: int
    burst_seconds: float
    on_reading: Callable[[Origin, float], None] | None
    air: Air = field(init=False)
    # Takes a packet that has reached the gateway, and the relays that it crossed.
    arrive: Callable[[bytes, tuple[int, ...]], None] = field(init=False)
    link_time: LinkTime = field(default_factory=LinkTime)
    timeline: Timeline = field(default_factory=Timeline)
    totals: Totals = field(default_factory=Totals)
    table_changes: int = 0
    commands_under_way: int = 0

    @property
    def cycles(self) -> float:
        return self.timeline.seconds / self.cycle_seconds

    def room(self, hops: int) -> int:
        return packet_room(self.capacities.radio_frame_bytes, hops)

    def check_fits(self, packet: bytes, hops: int) -> None:
        if hops > self.capacities.hops or len(packet) > self.room(hops):
            raise OversizedPacketError(
                f"a packet of {len(packet)} bytes with a path of {hops} hops does not fit the radio: "
                f"it takes {self.capacities.hops} hops and {self.capacities.radio_frame_bytes}-byte frames"
            )

    def obey_after(self, seconds: float, action: Callable[[], None]) -> None:
        """Schedule a step of something that the station asked for, and is waiting on."""

        def obey() -> None:
            self.commands_under_way -= 1
            action()

        self.commands_under_way += 1
        self.timeline.after(seconds, obey)

"""The gateway as a thing on a serial port: it can be opened, reset, unplugged or stuck in its bootloader."""

import random
from dataclasses import replace

from basestation.simulator.gateway import Gateway
from basestation.simulator.line import Line
from basestation.simulator.timeline import Timeline
from firmware_protocol.framing import encode_frame
from firmware_protocol.messages import Pong, ResetReason, Uplink, encode_message
from firmware_protocol.packets import EVERY_NODE, Origin, Report, encode_packet

BOOTLOADER_TEXT = b"\r\nBootloader 2.1\r\nPress any key to update the firmware...\r\n"


class Board:
    def __init__(self, gateway: Gateway, rng: random.Random) -> None:
        self.gateway = gateway
        self.line = Line(rng)
        # On the link's clock.
        self.timeline = Timeline()
        self.boot_seconds_on_open: float | None = None
        self.stale_frames_on_open = False
        self._rng = rng
        self._stray = b""
        self._power_cuts = 0
        self._prompted = False

    def receive(self, data: bytes, now: float) -> None:
        self._prompted = bool(data)
        data = self.line.to_gateway(data)
        if data and self.gateway.alive:
            for downlink in self.gateway.link.receive(data, now):
                self.gateway.transmit(downlink)

    def take_output(self, now: float) -> bytes:
        stray = b""
        # Held until the station speaks, because opening a port discards what has already arrived.
        if self._prompted:
            stray, self._stray = self._stray, b""
        frames = self.gateway.link.take_output(now) if self.gateway.alive else b""
        return self.line.to_station(stray + frames, self._prompted)

    def open(self) -> None:
        self.line.hung = False
        if self.stale_frames_on_open:
            self.stale_frames_on_open = False
            self._stray += self._stale_frames()
        if self.boot_seconds_on_open is not None:
            self.run_bootloader(self.boot_seconds_on_open)

    def unplug(self) -> None:
        self.line.unplugged = True
        self._halt()

    def plug_in(self) -> None:
        self.line.unplugged = False
        self.reset(ResetReason.POWER_ON)

    def reset(self, reason: ResetReason) -> None:
        if not self.line.unplugged:
            self._halt()
            self.gateway.boot(reason)

    def run_bootloader(self, seconds: float) -> None:
        self._halt()
        self._stray += BOOTLOADER_TEXT
        power_cuts = self._power_cuts

        def finish() -> None:
            if power_cuts == self._power_cuts:
                self.reset(ResetReason.RESET_PIN)

        self.timeline.after(seconds, finish)

    def stray_report(self) -> bytes:
        """A sound report from an address that no node has."""
        highest = max(self.gateway.address, *self.gateway.sensor_addresses, 0)
        origin = Origin(self._rng.randrange(highest + 1, EVERY_NODE), self._rng.getrandbits(16), 0)
        return encode_packet(Report(origin, epoch=0, table_hash=0, charge_uah=self._rng.getrandbits(21)))

    def _halt(self) -> None:
        self._power_cuts += 1
        self.gateway.alive = False

    def _stale_frames(self) -> bytes:
        """What a driver's buffer may hold: an old hello, uplink and pong, and a frame cut short."""
        nonce, hello = self._rng.randrange(1, 2**32), self.gateway.hello
        old = (
            replace(hello, nonce=nonce),
            Uplink(hello.cycle, 0, (), self.stray_report()),
            Pong(nonce, 0, 0, 0),
        )
        frames = [encode_frame(encode_message(message)) for message in old]
        return b"".join(frames) + frames[0][:20]

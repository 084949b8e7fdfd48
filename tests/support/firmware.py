"""Builds the C in firmware_protocol/c, and talks to it through tests/firmware_protocol/c/driver.c."""

import subprocess
from pathlib import Path

from firmware_protocol.codec import pack
from firmware_protocol.gateway_link import GatewayLink
from firmware_protocol.packets import Description, Neighbours, Report

ROOT = Path(__file__).parents[2]
SOURCES = ROOT / "firmware_protocol" / "c"
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"]
SANITISED = ["-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
DETOURS = "-DBS_DETOURS=1"
# The C's clock wraps five seconds into every test.
FIRST_MS = 2**32 - 5000


def run(*command, stdin=None):
    result = subprocess.run(command, input=stdin, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr
    return result.stdout


def words(*values):
    """A command or an answer as the driver writes it."""
    return " ".join(_word(value) for value in values).strip()


def _word(value):
    if isinstance(value, bytes):
        return value.hex() or "-"
    if isinstance(value, tuple | list):
        return words(*value)
    return value if isinstance(value, str) else str(int(value))


def hop_bytes(hops):
    return b"".join(pack("HB", *hop) for hop in hops)


class Script:
    """Commands for the C, each with the answer that it must give."""

    def __init__(self, driver):
        self.driver = driver
        self._commands, self._answers = [], []

    def expect(self, command, *answer):
        self._commands.append(words(*command))
        self._answers.append(words(*answer))

    def answers(self, *commands):
        lines = run(self.driver, stdin="".join(words(*command) + "\n" for command in commands))
        return [line.split() for line in lines.splitlines()]

    def check(self):
        assert self._commands
        lines = run(self.driver, stdin="\n".join(self._commands) + "\n").splitlines()
        for number, (command, line, answer) in enumerate(
            zip(self._commands, lines, self._answers, strict=True)
        ):
            assert line.strip() == answer, f"command {number}, {command}: C said {line}, not {answer}"


def write_command(packet, room):
    """Makes the C write this packet."""
    head = type(packet).__name__, room, packet.origin
    if isinstance(packet, Report):
        status = packet.epoch, packet.table_hash, packet.charge_uah, packet.on_trial, packet.alarm
        lists = len(packet.readings), packet.readings, len(packet.counters), packet.counters
        return *head, status, lists, packet.overflowed
    if isinstance(packet, Description):
        power = packet.capacity_uah, packet.charge_uah, packet.quiescent_nc, packet.messages_milli
        return *head, packet.mains, power, packet.position_cm is not None, packet.position_cm or (0, 0)
    if isinstance(packet, Neighbours):
        return *head, packet.round, packet.neighbour, packet.total, packet.results
    return *head, packet.epoch, packet.reason


def start_command(hello):
    names = hello.gateway_id, hello.network_id, hello.boot_id, hello.reset_reason, hello.address
    sizes = hello.uplink_queue, hello.downlink_window, len(hello.profiles)
    return "start", names, hello.cycle_ms, hello.cycle, sizes, hello.profiles


def clock(now, cycle):
    return (FIRST_MS + round(now * 1000)) % 2**32, cycle % 2**32


class ShadowedGateway(GatewayLink):
    """The Python gateway, which writes into `script` all that the C must do alike."""

    def __init__(self, script, hello):
        super().__init__(hello)
        self._script = script
        script.expect(start_command(hello))

    def queue(self, packet, relays, now):
        taken = super().queue(packet, relays, now)
        hops = hop_bytes((relay, 0) for relay in relays)
        self._script.expect(("queue", *clock(now, self.cycle), hops, packet), taken)
        return taken

    def receive(self, data, now):
        downlinks = super().receive(data, now)
        aired = [part for each in downlinks for part in (hop_bytes(each.path), each.packet)]
        self._script.expect(("receive", *clock(now, self.cycle), data), *aired)
        return downlinks

    def take_output(self, now):
        output, tally = super().take_output(now), self.tally
        skipped = tally.damaged, tally.malformed, tally.unknown_types, tally.appended_fields, tally.duplicates
        counts = self.queued, self.dropped, tally.frames, *skipped
        self._script.expect(("poll", *clock(now, self.cycle)), output, *counts)
        return output

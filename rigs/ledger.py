"""What a simulated gateway took in and was told to forget, to hold against what a station stored."""

import shutil
import sqlite3
import tempfile
import threading
from contextlib import closing
from pathlib import Path

from basestation.simulator import Runner, Simulation
from basestation.store.database import DATABASE_NAME
from firmware_protocol.codec import Tally
from firmware_protocol.packets import Held, Report, decode_packet
from rigs.processes import KEY, Rig


class Ledger:
    """A reading is its node, boot id and sequence number. The gateway must not restart."""

    def __init__(self, simulation):
        self._link = simulation.mesh.gateway.link
        self._packets = []
        self._queue, self._link.queue = self._link.queue, self._record

    def taken(self):
        return readings_in(self._packets[:])

    def acknowledged(self):
        taken = len(self._packets)
        return readings_in(self._packets[: max(0, taken - self._link.queued)])

    def _record(self, packet, relays, now):
        if accepted := self._queue(packet, relays, now):
            self._packets.append(packet)
        return accepted


def readings_in(packets):
    decoded = (decode_packet(packet, Tally()) for packet in packets)
    origins = (packet.origin for packet in decoded if isinstance(packet, Report | Held) and packet.readings)
    return {(f"{origin.node:04x}", origin.boot_id, origin.sequence) for origin in origins}


def stored_readings(data_dir):
    """Of a station that is not writing. It reads a copy, so a crash is left for the station to recover."""
    with tempfile.TemporaryDirectory() as folder:
        for path in data_dir.glob(f"{DATABASE_NAME}*"):
            shutil.copy(path, folder)
        with closing(sqlite3.connect(Path(folder, DATABASE_NAME))) as connection:
            assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            rows = connection.execute("SELECT node, boot_id, sequence FROM readings").fetchall()
    assert len(set(rows)) == len(rows), "a reading is stored twice"
    return set(rows)


class LedgerRig(Rig):
    """The station is a subprocess, but the simulator is a thread of this process and keeps a ledger."""

    def simulate(self, network, speed=60, **options):
        self.simulation = Simulation(network, key=bytes.fromhex(KEY), **options)
        self.ledger = Ledger(self.simulation)
        self.runner = self.enter_context(Runner(self.simulation, link=self.link, speed=speed))
        stop = threading.Event()
        thread = threading.Thread(target=self.runner.run, args=(stop,))
        thread.start()
        self.callback(thread.join)
        self.callback(stop.set)

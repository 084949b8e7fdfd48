"""The station's core and its real database, on virtual time with the simulator in the same process."""

import gc
import logging
import time
import tracemalloc

from sqlalchemy import text

from basestation.rehearsal.bench import Bench
from basestation.routing.generate import random_network
from basestation.settings import Settings
from basestation.station.archive.rollups import SUMS_PERIOD_CYCLES
from basestation.store.records import ReadingRecord
from benchmarks.load.live import NEIGHBOURS, SENSORS
from benchmarks.load.usage import MB, usage_of

DAY_CYCLES = 1440
LONG_SENSORS = 20
LONG_DAYS = 8
SCALE_CYCLES = 30


class _TimedBench(Bench):
    """Leaves the simulator's share out of the CPU time."""

    def __init__(self, folder, sensors, **settings):
        folder.mkdir()
        logging.disable(logging.WARNING)
        network = random_network(sensors, NEIGHBOURS)
        super().__init__(folder, network, flush_seconds=Settings().flush_seconds, **settings)
        self._simulator_seconds = 0.0
        self._exchange, self.simulation.exchange = self.simulation.exchange, self._timed_exchange

    @property
    def cpu_seconds(self):
        return time.process_time() - self._simulator_seconds

    def _timed_exchange(self, *arguments):
        started = time.process_time()
        output = self._exchange(*arguments)
        self._simulator_seconds += time.process_time() - started
        return output


def writes(folder):
    """Readings are kept for six hours, so that as many expire as arrive, as on a station of any age.

    With less, the hourly sums would be stored more often than they are by default.
    """
    kept_days = SUMS_PERIOD_CYCLES / DAY_CYCLES
    with _TimedBench(folder / "data", SENSORS, readings_days=kept_days, history_days=kept_days) as bench:
        bench.discover().deploy()
        bench.run(SUMS_PERIOD_CYCLES + 60)
        before, first = usage_of(), bench.station.readings.last_id
        bench.run(DAY_CYCLES)
        written_mb = usage_of().since(before).written_bytes / MB
        yield f"{written_mb:.0f} MB written in a day of {bench.station.readings.last_id - first:,} readings"


def long_run(folder):
    with _TimedBench(folder / "data", LONG_SENSORS, readings_days=2, history_days=4) as bench:
        bench.discover().deploy()
        yield f"{LONG_SENSORS} sensors; readings kept 2 days and history 4"
        for day in range(2, LONG_DAYS + 1, 2):
            bench.run(2 * DAY_CYCLES)
            bench.sent.clear()
            gc.collect()
            yield (
                f"Day {day}: {usage_of().resident_bytes / MB:.1f} MB resident, {len(gc.get_objects()):,} "
                f"objects, database {bench.database.size_bytes / MB:.2f} MB"
            )


def scale(folder):
    for sensors in (SENSORS, 10 * SENSORS):
        with _TimedBench(folder / str(sensors), sensors, evaluations=2) as bench:
            bench.discover()
            bench.deploy(bench.optimise(evaluations=2, points=2), "most-robust")
            bench.run(5)
            before, cpu_seconds, size_bytes = usage_of(), bench.cpu_seconds, _settled_bytes(bench)
            first = bench.database.last_id(ReadingRecord)
            bench.run(SCALE_CYCLES)
            cycle_ms = (bench.cpu_seconds - cpu_seconds) / SCALE_CYCLES * 1000
            written_kb = usage_of().since(before).written_bytes / SCALE_CYCLES / 1000
            readings = bench.database.last_id(ReadingRecord) - first
            yield (
                f"{sensors:,} sensors: {cycle_ms:.0f} ms of CPU and {written_kb:.0f} kB written a cycle; "
                f"the database grows {(_settled_bytes(bench) - size_bytes) / readings:.0f} bytes a reading"
            )
            yield f"{sensors:,} sensors: its state takes {_state_bytes(bench) / MB:.1f} MB of memory"


def _state_bytes(bench):
    """What a restart allocates and keeps. Resident memory would count the simulator too."""
    tracemalloc.start()
    bench.restart()
    assert bench.station.mesh.snapshot().held_outlook
    gc.collect()
    size_bytes, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return size_bytes


def _settled_bytes(bench):
    """The file's size once its log has been moved into it."""
    pages = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    return bench.database.rows(text(pages))[0][0]

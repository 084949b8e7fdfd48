"""The real `basestation serve`, on a pseudo-terminal and the real clock."""

import time
from contextlib import contextmanager
from statistics import quantiles

from basestation.routing.generate import random_network
from benchmarks.load.usage import MB, usage_of
from rigs.kills import kill_repeatedly
from rigs.ledger import LedgerRig

SENSORS = 150
NEIGHBOURS = 6
STATUS_SECONDS = 60
# Eight writes, at the default of one every 30 s.
IDLE_SECONDS = 240
KILLS = 25


@contextmanager
def routed_station(folder, speed):
    with LedgerRig(folder) as rig:
        rig.simulate(random_network(SENSORS, NEIGHBOURS), speed=speed)
        api = rig.serve()
        api.wait_for_discovery()
        api.deploy(api.optimise(seconds=3))
        yield rig


def status(folder):
    with routed_station(folder, speed=60) as rig:
        missed = rig.api.read("/status")["gateway"]["missed_heartbeats"]
        job = rig.api.call("POST", "/optimisations", {"seconds": STATUS_SECONDS})["id"]
        waits_ms = []
        while True:
            started = time.monotonic()
            now = rig.api.read("/status")
            waits_ms.append(1000 * (time.monotonic() - started))
            if now["optimisation"]["id"] == job and now["optimisation"]["finished"]:
                break
            time.sleep(0.02)
    centiles = quantiles(waits_ms, n=100)
    yield (
        f"{len(waits_ms):,} calls during an optimisation that {now['optimisation']['state']}: median "
        f"{centiles[49]:.0f} ms, 99th percentile {centiles[98]:.0f} ms, longest {max(waits_ms):.0f} ms"
    )
    yield f"{now['gateway']['missed_heartbeats'] - missed} missed heartbeats"


def idle(folder):
    with routed_station(folder, speed=1) as rig:
        first, before = rig.api.read("/status"), usage_of(rig.station.popen.pid)
        time.sleep(IDLE_SECONDS)
        used, last = usage_of(rig.station.popen.pid).since(before), rig.api.read("/status")
    yield f"{used.resident_bytes / MB:.0f} MB resident, {used.cpu_seconds / used.seconds:.2%} of a core"
    reports = last["data"]["readings"] - first["data"]["readings"]
    daily_mb = used.written_bytes / used.seconds * 86400 / MB
    yield f"{reports} reports in {used.seconds:.0f} s; writes at {daily_mb:.0f} MB a day, between checkpoints"


def kills(folder):
    checked = kill_repeatedly(folder, KILLS, seed=1)
    yield f"{KILLS} kills: all {checked['changes']:,} changes and {checked['readings']:,} readings survived"

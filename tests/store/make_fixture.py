"""Writes fixtures/REVISION.sqlite3, with rows in every table. Never remake that of a released schema.

python -m tests.store.make_fixture    # from the top of the checkout
"""

import hashlib
import tempfile
from pathlib import Path

from basestation.daemon.cron import Schedule
from basestation.daemon.job_runner import JobRunner
from basestation.rehearsal.bench import Bench
from basestation.station.mesh.channels import Band, Channel
from basestation.store.documents import Pin, Policy
from basestation.store.records import TokenRecord
from basestation.store.schema import checked_revision, copy_database
from basestation.store.tables import TABLES
from tests.support.hosting import SMALL_SITE
from tests.support.pictures import floor_plan


def populate(bench):
    station = bench.discover().station
    station.mesh.inventory.update({"0001": {"name": "Crypt, café side", "priority": True}}, "fixture")
    for name in ("Porch", "Nave"):
        station.mesh.inventory.update({"0002": {"name": name}}, "fixture")
    floor = station.mesh.floors.add("Crypt", floor_plan(60, 40), "image/png", (60, 40), "fixture")
    station.mesh.floors.pin("0001", Pin(floor.id, 0.25, 0.5), "fixture")
    station.mesh.channels.describe(Channel(3, "channel_3", "Light", "lx", Band(high=50)), "fixture")
    station.mesh.channels.set_band("0001", 2, Band(45, 55), "fixture")
    bench.deploy(bench.optimise(points=3))
    station.closed_loop.set_policy(Policy(mode="knee"), "fixture")
    JobRunner(None).set_schedule(station, Schedule(cron="0 3 1 1 *"), "fixture")
    digest = hashlib.sha256(b"token-of-the-fixture").digest()
    station.context.writes.add(
        TokenRecord(1, "wall display", "read-only", digest, station.context.clock.time)
    )
    bench.run(70)
    station.summaries.store()
    station.flusher.checkpoint()
    empty = [table.name for kind, table in TABLES.items() if not bench.database.latest(kind)]
    assert not empty, f"nothing fills {empty}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Bench(Path(folder), SMALL_SITE) as bench:
        populate(bench)
        target = Path(__file__).parent / "fixtures" / f"{checked_revision(bench.database.path)}.sqlite3"
        copy_database(bench.database.path, target)
        target.chmod(0o644)
    print(target)

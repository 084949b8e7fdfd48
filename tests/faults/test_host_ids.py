"""Ids and history keep their meaning through power cuts, restores, renames and replacements."""

import csv
import io
import shutil
import time
from contextlib import closing

import pytest

from basestation.daemon.alerts.dispatcher import Dispatcher
from basestation.daemon.tokens import Tokens
from basestation.errors import ConflictError, InputError, NotFoundError, StorageError
from basestation.rehearsal.bench import FIRST_TIME, Bench
from basestation.station.archive import readings
from basestation.store import backup, engine, retention
from basestation.store.database import DATABASE_NAME, Database
from basestation.store.queries import ReadingFilter
from basestation.store.records import ReadingRecord
from basestation.store.schema import copy_database, files_of
from rigs.processes import wait_for
from tests.support.hosting import SMALL_SITE, HostedRig, run_command, write_locked
from tests.support.networks import network_of

CLEAN_SITE = network_of("a-base b-base", failure=0)
DATES = {"right date": FIRST_TIME, "no clock battery": 0.0}
each_date = pytest.mark.parametrize("time_offset", DATES.values(), ids=DATES)


def shown(bench, cycles=3):
    """The ids that a subscriber gets in this time."""
    found = []
    bench.station.readings.listeners.append(lambda reading, _: found.append(reading.id))
    bench.run(cycles)
    return found[:]


def save(bench, folder):
    bench.station.context.writes.flush()
    folder.mkdir()
    copy_database(bench.database.path, folder / DATABASE_NAME)
    return folder / DATABASE_NAME


@each_date
def test_a_power_cut_reuses_no_id_that_was_shown(tmp_path, time_offset, monkeypatch):
    monkeypatch.setattr(readings, "RESERVED_AT_A_TIME", 8)
    with Bench(tmp_path, CLEAN_SITE) as bench:
        first_event, seen = bench.discover().events()[0], []
        for _ in range(3):
            seen += shown(bench, 7)
            bench.time_offset = time_offset
            bench.restart()
        seen += shown(bench, 70)
        assert seen == sorted(set(seen))
        assert bench.events()[0] == first_event
        assert bench.station.readings.count == len(bench.database.load(ReadingRecord))


def test_a_clean_stop_leaves_no_gap(tmp_path):
    with Bench(tmp_path, CLEAN_SITE) as bench:
        seen = shown(bench)
        bench.station.flusher.close()
        bench.restart()
        seen += shown(bench)
        assert seen == list(range(1, bench.station.readings.count + 1))


def test_no_id_is_shown_while_it_cannot_be_reserved(tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "BUSY_TIMEOUT_SECONDS", 0)
    with Bench(tmp_path, CLEAN_SITE) as bench:
        stored = shown(bench)
        bench.station.flusher.close()
        with write_locked(tmp_path):
            bench.restart()
            published = []
            bench.station.readings.listeners.append(lambda reading, _: published.append(reading))
            bench.run(3)
            assert bench.station.readings.last_id > stored[-1]
            assert published == bench.station.readings.query(ReadingFilter(), 10, after=stored[-1])() == []
            assert len(list(bench.station.readings.in_order_of_time(ReadingFilter()))) == len(stored)
        bench.run(1)
        assert [each.id for each in published] == list(range(stored[-1] + 1, published[-1].id + 1))


@each_date
@pytest.mark.parametrize("present", ["sound", "damaged", "gone"])
def test_a_restore_is_an_event_reuses_no_id_and_is_not_radio_loss(tmp_path, present, time_offset):
    data = tmp_path / "data"
    data.mkdir()
    with Bench(data, CLEAN_SITE) as bench:
        bench.discover().run(3)
        saved, seen, events = save(bench, tmp_path / "saved"), [], set()
        bench.time_offset = time_offset
        for _ in range(2):
            seen += shown(bench, 10)
            events |= {event.id for event in bench.events()}
            bench.station.flusher.close()
            bench.step()
            bench.crash()
            if present == "damaged":
                bench.database.path.write_bytes(b"damaged")
            elif present == "gone":
                shutil.rmtree(data)
            backup.restore(saved, data)
            bench.start()
            # The excuse must outlast a restart before any node is heard.
            bench.restart()
            (restored,) = bench.events("station-restored")
            assert restored.id not in events
        seen += shown(bench)
        assert len(seen) == len(set(seen))
        if time_offset or present == "sound":
            assert seen == sorted(seen)
            assert restored.id > max(events)
        for node in bench.station.mesh.snapshot().sensors.values():
            assert (node.expected, node.gap_excused) == (node.received, False)


def new_serials(bench):
    """Makes one of each kind of thing that people name by its id."""
    station = bench.station
    bench.run_until(lambda: station.context.connected)
    discovery = station.discovery.start("the test asks").id
    token, _ = Tokens(station.context, "operator's").create("display", "read-only", "test")
    floor = station.mesh.floors.add(f"Floor {bench.seconds}", b"plan", "image/png", (60, 40), "test")
    deployment = bench.discover().deploy()
    alerts = Dispatcher(bench.settings.data_dir, 0, time.time, station.context.next_serial)
    return {
        "discovery": discovery,
        "token": token.id,
        "floor": floor.id,
        "optimisation": deployment.optimisation,
        "deployment": deployment.id,
        "destination": alerts.add(f"Hook {bench.seconds}", "json://127.0.0.1/", ()).id,
    }


@pytest.mark.parametrize(
    ("present", "time_offset", "highest"),
    [
        ("sound", FIRST_TIME, 20),
        ("damaged", FIRST_TIME, 10**8),
        ("gone", FIRST_TIME, 10**8),
        ("another station's", FIRST_TIME, 10**8),
        ("gone", 0.0, 10**8),
    ],
)
def test_a_restore_reuses_none_of_the_ids_that_people_type(tmp_path, present, time_offset, highest):
    data, saved = tmp_path / "data", tmp_path / "saved.tar.gz"
    data.mkdir()
    with Bench(data, CLEAN_SITE, evaluations=2) as bench:
        made = [new_serials(bench)]
        backup.save_backup(data, saved, "scratch")
        bench.restart()
        made.append(new_serials(bench))
        assert [set(each.values()) for each in made] == [{1}, {2}]
        bench.time_offset = time_offset
        for _ in range(2):
            bench.crash()
            if present == "damaged":
                bench.database.path.write_bytes(b"damaged")
            elif present != "sound":
                shutil.rmtree(data)
            if present == "another station's":
                data.mkdir()
                bench.start()
                bench.discover().crash()
            backup.restore(saved, data)
            bench.start()
            bench.restart()
            made.append(new_serials(bench))
        for kind in made[0]:
            ids = [each[kind] for each in made]
            assert len(set(ids)) == len(ids) and max(ids) < highest, kind
        retention.expire_optimisations(bench.database)
        retention.expire_deployments(bench.database)
        assert bench.station.jobs.get(1) and bench.station.deployments.get(1)


@pytest.mark.parametrize("replacement", ["snapshot", "nothing"])
def test_a_database_swapped_by_hand_reuses_no_id(tmp_path, replacement):
    (tmp_path / "token").write_text("of-the-earlier-station")
    with Bench(tmp_path, CLEAN_SITE) as bench:
        saved = save(bench.discover(), tmp_path / "saved")
        bench.restart()
        before = shown(bench)
        bench.crash()
        for path in files_of(bench.database.path):
            path.unlink(missing_ok=True)
        if replacement == "snapshot":
            shutil.copy(saved, tmp_path)
        bench.start()
        assert min(shown(bench)) > max(before)


def names_of(bench, node, **wanted):
    """Each name in turn, in the order in which the readings were taken."""
    name = bench.station.mesh.inventory.placements.name
    found = bench.station.readings.in_order_of_time(ReadingFilter(node, **wanted))
    return list(dict.fromkeys((each.node, name(each.node, each.placement)) for each in found))


def change(bench, node, **fields):
    bench.station.mesh.inventory.update({node: fields}, "test")
    bench.run(2)


def test_a_reading_that_arrives_after_a_move_keeps_the_name_under_which_it_was_taken(tmp_path):
    with Bench(tmp_path, CLEAN_SITE) as bench:
        change(bench.discover(), "0001", name="Textile store")
        bench.crash()
        bench.run(5)
        bench.start()
        moved = bench.station.context.clock.time
        change(bench, "0001", name="Gallery", x=4.0, y=5.0)
        assert names_of(bench, "0001", since=moved - 240, until=moved) == [("0001", "Textile store")]
        assert names_of(bench, "0001", since=moved) == [("0001", "Gallery")]

        bench.time_offset = 0.0
        bench.run(2)
        assert names_of(bench, "0001", until=FIRST_TIME) == [("0001", "Gallery")]


def test_a_first_name_covers_earlier_readings_unless_it_was_another_boards(tmp_path):
    with Bench(tmp_path, CLEAN_SITE) as bench:
        bench.discover().run(2)
        change(bench, "0001", name="Crypt")
        change(bench, "0001", x=1.0, y=2.0)
        assert len(bench.station.mesh.inventory.placements.of("0001")) == 1
        change(bench, "0001", name=None)
        change(bench, "0002", name="Crypt")
        assert names_of(bench, "0001") == [("0001", "Crypt"), ("0001", None)]
        assert names_of(bench, "0002") == [("0002", None), ("0002", "Crypt")]


def test_a_replacement_takes_over_the_name_the_place_and_the_history(tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "BUSY_TIMEOUT_SECONDS", 0)
    with Bench(tmp_path, SMALL_SITE) as bench:
        change(bench.discover(), "0003", name="Store", x=1.0, y=2.0, priority=True)
        change(bench, "0003", name="Textile store")
        inventory = bench.station.mesh.inventory
        with write_locked(tmp_path), pytest.raises(StorageError):
            inventory.take_over("0003", "0002", "test")
        assert (inventory.of("0003").name, len(inventory.placements.of("0003"))) == ("Textile store", 2)
        inventory.take_over("0003", "0002", "test")
        bench.restart()
        bench.run(2)

        inventory = bench.station.mesh.inventory
        new, old = inventory.of("0002"), inventory.of("0003")
        assert (new.name, new.x, new.y, new.priority) == ("Textile store", 1.0, 2.0, True)
        assert (old.name, old.retired) == (None, True)
        series = frozenset((each.node, each.number) for each in inventory.placements.series_of("0002"))
        assert names_of(bench, None, placements=series) == [
            ("0003", "Store"),
            ("0003", "Textile store"),
            ("0002", "Textile store"),
        ]
        for nodes, error in {
            ("0003", "0001"): ConflictError,
            ("0009", "0001"): NotFoundError,
            ("0001", "0001"): InputError,
            ("0001", "0000"): InputError,
            ("0001", "nave"): InputError,
        }.items():
            with pytest.raises(error):
                inventory.take_over(*nodes, "test")
        inventory.take_over("0002", "00aa", "test")
        assert [each.node for each in inventory.placements.series_of("00aa")] == [
            "0003",
            "0003",
            "0002",
            "00aa",
        ]


def test_exports_keep_the_old_name_and_a_client_resumes_across_a_restore(tmp_path, capsys):
    def next_reading(api):
        after = api.read("/readings", limit=1)["items"][0]["id"]
        return wait_for(lambda: api.read("/readings", node="0001", after=after)["items"])[0]

    with HostedRig(tmp_path) as rig:
        rig.simulate(CLEAN_SITE, speed=600)
        api = rig.host()
        api.wait("/status", lambda now: now["data"]["readings"] and now["discovery"]["state"] == "done")
        api.call("PATCH", "/nodes/0001", {"name": "Textile store"})
        first = next_reading(api)
        api.call("PATCH", "/nodes/0001", {"name": "Gallery", "x": 3.0, "y": 4.0})
        assert run_command("backup", tmp_path / "saved.tar.gz", "--data-dir", rig.data_dir) == 0
        wait_for(lambda: next_reading(api)["name"] == "Gallery")
        last = next_reading(api)
        rig.stop()
        assert run_command("restore", tmp_path / "saved.tar.gz", "--data-dir", rig.data_dir) == 0

        api = rig.host()
        with api.stream("GET", "/readings/stream", headers={"Last-Event-ID": str(last["id"])}) as stream:
            resumed = next(int(line[4:]) for line in stream.iter_lines() if line.startswith("id: "))
        assert resumed == api.read("/readings", after=last["id"], limit=1)["items"][0]["id"]
        next_reading(api)
        rows = list(csv.DictReader(io.StringIO(api.get("/readings.csv?node=0001").text)))
        assert {row["name"] for row in rows if int(row["id"]) <= first["id"]} == {"Textile store"}
        assert rows[-1]["name"] == "Gallery"
        assert api.read("/nodes/0001")["lost"] == 0
        assert api.read("/status")["data"]["readings"] < 10_000
        placements = api.read("/nodes/0001/history")["placements"]
        assert [(each["name"], each["x"]) for each in placements] == [("Textile store", None), ("Gallery", 3)]
        capsys.readouterr()
        assert run_command("readings", "--name", "Textile store", "--data-dir", rig.data_dir) == 0
        assert {line.rpartition("  ")[2] for line in capsys.readouterr().out.splitlines()} == {
            "Textile store"
        }
        rig.stop()
    with closing(Database(rig.data_dir / DATABASE_NAME)) as database:
        assert database.restore_mark is None

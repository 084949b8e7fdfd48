"""`basestation backup` and `basestation restore`."""

import gzip
import io
import os
import shutil
import sqlite3
import subprocess
import tarfile
from contextlib import closing
from pathlib import Path

import pytest

from basestation.errors import StorageError
from basestation.store import backup
from basestation.store.data_dir import RESTORED_FILE
from basestation.store.database import DATABASE_NAME, Database
from basestation.store.records import InventoryRecord
from rigs.ledger import stored_readings
from rigs.processes import COMMAND, KEY, wait_for
from tests.support.hosting import SMALL_SITE, HostedRig, contents, run_command

FIXTURE = max((Path(__file__).parent / "fixtures").glob("*.sqlite3"))


@pytest.fixture
def data_dir(tmp_path):
    folder = tmp_path / "data #1 é"
    folder.mkdir()
    shutil.copyfile(FIXTURE, folder / DATABASE_NAME)
    (folder / "token").write_text("present-token\n")
    (folder / "network.key").write_text(f"{KEY}\n")
    return folder


def archive_of(files):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return packed.getvalue()


def of_a_newer_release():
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript("CREATE TABLE alembic_version AS SELECT '9999' AS version_num")
        return connection.serialize()


def test_a_backup_of_a_running_station_brings_all_of_it_back(tmp_path):
    file = tmp_path / "backup.tar.gz"
    with HostedRig(tmp_path) as rig:
        rig.simulate(SMALL_SITE, speed=1200)
        api = rig.host(token=None, previous_network_key="ab" * 16, flush_seconds=0.05)
        api.wait_for_discovery()
        job = api.optimise(evaluations=30)
        deployment, viewer = api.deploy(job), api.call("POST", "/tokens", {"name": "viewer"})
        front = api.read(f"/optimisations/{job}/front", routes=True)
        acknowledged = wait_for(rig.ledger.acknowledged, "some readings")
        assert run_command("backup", file, "--data-dir", rig.data_dir) == 0
        assert file.stat().st_mode & 0o777 == 0o600
        assert run_command("restore", file, "--data-dir", rig.data_dir) == 1
        rig.stop()
        secrets = {name: data for name, data in contents(rig.data_dir).items() if name != DATABASE_NAME}
        assert secrets.keys() == {"token", "network.key", "previous-network.key"}

        shutil.rmtree(rig.data_dir)
        assert run_command("restore", file, "--data-dir", rig.data_dir) == 0
        assert secrets.items() < contents(rig.data_dir).items()
        assert {path.stat().st_mode & 0o777 for path in rig.data_dir.iterdir()} == {0o600}
        assert acknowledged <= stored_readings(rig.data_dir)
        api = rig.host(token=None, network_key=None)
        assert rig.client(viewer["token"]).read(f"/optimisations/{job}/front", routes=True) == front
        assert api.read(f"/deployments/{deployment['id']}") == deployment

        # Only the restored key can give this node its table back.
        accepted = rig.simulation.totals.tables_accepted
        rig.runner.inject("swap-battery c")
        wait_for(lambda: rig.simulation.totals.tables_accepted > accepted, "the node to take a table")


def test_a_backup_can_be_piped_into_a_restore(tmp_path, data_dir):
    made = subprocess.run([*COMMAND, "backup", "-", "--data-dir", data_dir], capture_output=True, check=True)
    subprocess.run([*COMMAND, "restore", "-", "--data-dir", tmp_path / "new"], input=made.stdout, check=True)
    assert (tmp_path / "new/token").read_text() == "present-token\n"
    assert stored_readings(tmp_path / "new") == stored_readings(data_dir) != set()


def test_a_folder_gets_a_dated_file_and_a_backup_replaces_only_a_backup(tmp_path, data_dir, capsys):
    folder = tmp_path / "backups"
    folder.mkdir()
    assert run_command("backup", folder, "--data-dir", data_dir) == 0
    (made,) = folder.iterdir()
    assert made.match("basestation-2*Z.tar.gz")
    assert run_command("backup", made, "--data-dir", data_dir) == 0

    before = contents(data_dir)
    for precious in (DATABASE_NAME, "network.key"):
        assert run_command("backup", data_dir / precious, "--data-dir", data_dir) == 2
        assert "is not a backup" in capsys.readouterr().err
    assert contents(data_dir) == before


def test_a_failed_backup_says_why_and_leaves_the_last_one(tmp_path, data_dir, capsys):
    file = tmp_path / "backup.tar.gz"
    assert run_command("backup", file, "--data-dir", data_dir) == 0
    good = file.read_bytes()
    assert run_command("backup", tmp_path / "no/such.tar.gz", "--data-dir", data_dir) == 1
    assert "no/such.tar.gz: No such file" in capsys.readouterr().err
    assert run_command("backup", file, "--data-dir", tmp_path / "nowhere") == 1
    assert "nowhere holds no station's data" in capsys.readouterr().err
    (data_dir / DATABASE_NAME).write_bytes(FIXTURE.read_bytes()[:-8192] + bytes(8192))
    assert run_command("backup", file, "--data-dir", data_dir) == 1
    assert "malformed" in capsys.readouterr().err
    assert file.read_bytes() == good
    assert set(tmp_path.iterdir()) == {data_dir, file}


SOUND = archive_of({DATABASE_NAME: FIXTURE.read_bytes(), "token": b"restored-token\n"})
UNSOUND = {
    "empty": (b"", "not a whole backup"),
    "text": (b"hello\n", "not a whole backup"),
    "no tar": (gzip.compress(b"hello\n" * 1000), "not a whole backup"),
    "cut short": (SOUND[: len(SOUND) // 2], "not a whole backup"),
    "wrong checksum": (SOUND[:-8] + bytes(4) + SOUND[-4:], "CRC"),
    "no database": (archive_of({"token": b"other"}), f"has no {DATABASE_NAME}"),
    "damaged database": (archive_of({DATABASE_NAME: FIXTURE.read_bytes()[:9000]}), "is damaged"),
    "damaged bare database": (FIXTURE.read_bytes()[:9000], "is damaged"),
    "newer": (archive_of({DATABASE_NAME: of_a_newer_release()}), "from a newer release"),
}


@pytest.mark.parametrize("kind", UNSOUND)
def test_an_unsound_backup_changes_nothing(tmp_path, data_dir, capsys, kind):
    data, cause = UNSOUND[kind]
    (tmp_path / "given").write_bytes(data)
    before = contents(data_dir)
    assert run_command("restore", tmp_path / "given", "--data-dir", data_dir) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith(f"error: {tmp_path / 'given'}")
    assert cause in line
    assert contents(data_dir) == before
    assert not any(path.is_dir() for path in data_dir.iterdir())


def test_only_known_names_are_unpacked(tmp_path, data_dir):
    strays = dict.fromkeys(["../stray", str(tmp_path / "stray"), "../../token", "url"], b"stray")
    backup.restore(io.BytesIO(archive_of({f"./{DATABASE_NAME}": FIXTURE.read_bytes()} | strays)), data_dir)
    assert not any(path.is_file() and path.read_bytes() == b"stray" for path in tmp_path.rglob("*"))


def test_what_a_restore_replaces_is_kept_with_its_log(tmp_path, data_dir):
    crashed = tmp_path / "crashed"
    with closing(Database(data_dir / DATABASE_NAME)) as database:
        database.save([InventoryRecord("0003", "only in the log")])
        shutil.copytree(data_dir, crashed)
    before = contents(crashed)
    first, second = (backup.restore(io.BytesIO(SOUND), crashed) for _ in range(2))
    assert contents(first) == before
    assert contents(second).items() < contents(crashed).items()
    assert contents(crashed).keys() - contents(second).keys() == {RESTORED_FILE}
    with closing(Database(crashed / DATABASE_NAME)) as database:
        assert database.latest(InventoryRecord, node="0003") is None


def test_a_bare_database_leaves_the_secrets_alone(tmp_path, data_dir):
    (data_dir / DATABASE_NAME).write_bytes(b"damaged")
    assert run_command("restore", shutil.copy(FIXTURE, tmp_path), "--data-dir", data_dir) == 0
    assert (data_dir / "token").read_text() == "present-token\n"
    assert stored_readings(data_dir)


def test_no_station_starts_on_half_a_restore(data_dir, monkeypatch):
    def lose_power(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(backup, "put_in_place", lose_power)
        backup.restore(io.BytesIO(SOUND), data_dir)
    with pytest.raises(StorageError, match="run `basestation restore` again"):
        Database(data_dir / DATABASE_NAME)
    backup.restore(io.BytesIO(SOUND), data_dir)
    Database(data_dir / DATABASE_NAME).close()


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give files away")
def test_what_root_restores_belongs_to_the_owner_of_the_folder(data_dir):
    for path in (data_dir, *data_dir.iterdir()):
        os.chown(path, 10001, 10002)
    backup.restore(io.BytesIO(SOUND), data_dir)
    assert {(path.stat().st_uid, path.stat().st_gid) for path in data_dir.rglob("*")} == {(10001, 10002)}

"""Every bad start ends with one line that says why, and leaves the data as it was."""

import os
import shutil
import socket
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from basestation.cli.client.connection import Client
from basestation.cli.client.errors import UnreachableError
from basestation.settings import Settings
from basestation.store.data_dir import locked
from basestation.store.database import DATABASE_NAME, Database
from basestation.store.records import InventoryRecord
from rigs.processes import COMMAND, Rig
from tests.support.hosting import HostedRig, contents, run_command


@pytest.fixture(autouse=True)
def _a_start_that_succeeds_ends_at_once(monkeypatch):
    monkeypatch.setattr("basestation.cli.commands.serve.keep_watch", lambda *_: None)


@pytest.fixture
def database(tmp_path):
    """As after a power cut, with its last commit still in the log."""
    with closing(Database(tmp_path / DATABASE_NAME)) as running:
        running.save([InventoryRecord("0001", "precious")])
        (tmp_path / "data").mkdir()
        for path in tmp_path.glob(f"{DATABASE_NAME}*"):
            shutil.copy(path, tmp_path / "data")
    return tmp_path / "data" / DATABASE_NAME


def serve(data_dir, listen="127.0.0.1:0"):
    return ["serve", "--serial", data_dir.parent / "gateway", "--data-dir", data_dir, "--listen", listen]


def assert_one_line(text, *words):
    (line,) = text.splitlines()
    assert line.startswith("error: ")
    assert [word for word in words if word not in line] == [], line


def alter(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute(statement)


def link_to_nowhere(path):
    for part in path.parent.iterdir():
        part.unlink()
    path.symlink_to(path.parent / "unmounted" / path.name)


HARM = {
    "emptied": (lambda path: path.write_bytes(b""), "is damaged"),
    "cut short": (lambda path: path.write_bytes(path.read_bytes()[:20000]), "is damaged"),
    "zeroed": (lambda path: path.write_bytes(bytes(path.stat().st_size)), "is damaged"),
    "one page": (lambda path: path.write_bytes(path.read_bytes()[:-4096] + b"\xff" * 4096), "is damaged"),
    "missing": (Path.unlink, "write-ahead log is still there"),
    "unmounted": (link_to_nowhere, "cannot open"),
    "another program's": (lambda path: alter(path, "DROP TABLE alembic_version"), "no station's tables"),
    "no revision": (lambda path: alter(path, "DELETE FROM alembic_version"), "is damaged"),
    "newer": (lambda path: alter(path, "UPDATE alembic_version SET version_num = '9999'"), "newer release"),
}


@pytest.mark.parametrize("kind", HARM)
def test_bad_data_is_refused_and_left_alone(database, capsys, kind):
    harm, cause = HARM[kind]
    harm(database)
    before = contents(database.parent)
    assert run_command(*serve(database.parent)) == 1
    assert_one_line(capsys.readouterr().err, str(database), cause)
    assert contents(database.parent) == before


def test_sound_data_is_recovered_from_its_log(database):
    assert run_command(*serve(database.parent)) == 0
    with closing(Database(database)) as recovered:
        assert recovered.latest(InventoryRecord).name == "precious"


def test_a_folder_whose_name_is_not_utf_8_serves(tmp_path):
    data_dir = tmp_path / os.fsdecode(b"caf\xe9")
    assert run_command(*serve(data_dir)) == 0
    assert run_command(*serve(data_dir)) == 0


@pytest.mark.parametrize(("part", "cause"), [(".", "Permission denied"), (DATABASE_NAME, "owner and mode")])
def test_data_that_cannot_be_written(database, need_tool, part, cause):
    (database.parent / part).chmod(0o500)
    like_any_user = [need_tool("setpriv"), "--bounding-set=-all"] if os.geteuid() == 0 else []
    command = [*like_any_user, *COMMAND, *serve(database.parent)]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=90)
    (database.parent / part).chmod(0o700)
    assert ended.returncode == 1
    assert_one_line(ended.stderr, str(database.parent), cause)


def test_a_file_in_place_of_the_folder(database, capsys):
    assert run_command(*serve(database)) == 1
    assert_one_line(capsys.readouterr().err, str(database), "not a folder")


def test_a_port_in_use(tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        assert run_command(*serve(tmp_path / "data", address)) == 1
    assert_one_line(capsys.readouterr().err, address, "in use")
    assert not (tmp_path / "data").exists()


def test_a_second_station_on_the_same_data(tmp_path, capsys):
    with HostedRig(tmp_path) as rig:
        api = rig.host()
        assert run_command(*serve(rig.data_dir), "--token", "another") == 1
        assert_one_line(capsys.readouterr().err, "another station is using")
        assert (rig.data_dir / "url").read_text().strip() == rig.url
        assert rig.client((rig.data_dir / "token").read_text().strip()).read("/whoami") == api.read("/whoami")


@pytest.mark.slow
def test_the_address_of_a_killed_station_is_sent_no_token(tmp_path, capsys):
    with Rig(tmp_path) as rig:
        url = rig.serve().url
        with Client(Settings(data_dir=rig.data_dir, url=url)) as follower:
            rig.station.kill()
            with pytest.raises(UnreachableError):
                follower.find_again()
    with socket.create_server(("127.0.0.1", int(url.rpartition(":")[2]))) as successor:
        successor.setblocking(False)
        assert run_command("status", "--data-dir", rig.data_dir) == 3
        assert "no station is running" in capsys.readouterr().err
        assert run_command("status", "--data-dir", rig.data_dir, "--url", url) == 4
        # As while the next station checks its database.
        with locked(rig.data_dir):
            assert run_command("status", "--data-dir", rig.data_dir) == 3
        with pytest.raises(BlockingIOError):
            successor.accept()


def test_a_time_zone_that_is_not_known(tmp_path):
    command = [*COMMAND, *serve(tmp_path / "data")]
    variables = os.environ | {"TZ": "Europe/Atlantis"}
    ended = subprocess.run(command, capture_output=True, text=True, timeout=90, env=variables)
    assert ended.returncode == 2
    assert_one_line(ended.stderr, "set TZ")

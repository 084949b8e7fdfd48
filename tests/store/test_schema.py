"""The models, the migrations, and the databases that earlier releases left behind."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from basestation.errors import StorageError
from basestation.store.database import DATABASE_NAME, Database
from basestation.store.engine import connect
from basestation.store.schema import MIGRATIONS, checked_revision, prepare
from basestation.store.tables import TABLES, metadata
from tests.support.hosting import HostedRig, contents

HEAD = ScriptDirectory(MIGRATIONS).get_current_head()
FIXTURES = sorted((Path(__file__).parent / "fixtures").glob("*.sqlite3"))
each_fixture = pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.stem)


def differences_from_the_models(path):
    engine = connect(path)
    with engine.connect() as connection:
        differences = compare_metadata(MigrationContext.configure(connection), metadata)
        # Alembic does not compare keys.
        for table in metadata.tables.values():
            key = engine.dialect.get_pk_constraint(connection, table.name)["constrained_columns"]
            differences += [] if key == table.primary_key.columns.keys() else [(table.name, key)]
    engine.dispose()
    return differences


def dump(path):
    with closing(sqlite3.connect(path)) as connection:
        return list(connection.iterdump())


@pytest.fixture
def populated(tmp_path):
    (tmp_path / "data").mkdir()
    path = shutil.copyfile(FIXTURES[-1], tmp_path / "data" / DATABASE_NAME)
    prepare(path)
    return path


def with_next_revision(folder, *steps):
    migrations = shutil.copytree(MIGRATIONS, folder / "100% migrations", dirs_exist_ok=True)
    lines = ["from alembic import op", f"revision, down_revision = 'next', {HEAD!r}", "def upgrade():"]
    (migrations / "versions/next.py").write_text("\n".join(lines + [f"    {step}" for step in steps]))
    return migrations


def test_the_migrations_build_what_the_models_describe(tmp_path):
    prepare(tmp_path / DATABASE_NAME)
    assert differences_from_the_models(tmp_path / DATABASE_NAME) == []


def test_todays_schema_has_a_fixture():
    assert HEAD in [path.stem for path in FIXTURES], "run: python -m tests.store.make_fixture"


@each_fixture
def test_a_kept_database_opens_with_all_of_its_rows(tmp_path, fixture):
    path = shutil.copyfile(fixture, tmp_path / DATABASE_NAME)
    with closing(sqlite3.connect(path)) as raw:
        names = [name for (name,) in raw.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        counts = {name: raw.execute(f"SELECT count(*) FROM {name}").fetchone()[0] for name in names}
    assert min(counts.values()) > 0
    with closing(Database(path)) as database:
        assert differences_from_the_models(path) == []
        for kind, table in TABLES.items():
            assert len(database.load(kind)) == counts.get(table.name, 0)


@each_fixture
def test_a_station_serves_a_kept_database(tmp_path, fixture):
    with HostedRig(tmp_path) as rig:
        rig.data_dir.mkdir()
        shutil.copyfile(fixture, rig.data_dir / DATABASE_NAME)
        rig.host()
        api = rig.client("token-of-the-fixture")
        assert api.read("/whoami")["name"] == "wall display"
        assert api.read("/status")["policy"]["mode"] == "knee"
        assert api.read("/schedule")["cron"] == "0 3 1 1 *"
        assert api.read("/nodes/0001")["name"] == "Crypt, café side"
        assert len(api.read("/network")["links"]) == 5
        assert api.read("/deployments/1")["confirmed"] == 3
        assert api.read("/optimisations/1/points/0")["routes"].keys() == {"0001", "0002", "0003"}
        assert "temperature_c" in api.read("/readings")["items"][0]["values"]
        assert api.read("/events", after=0)["items"][0]["kind"] == "gateway-connected"


def test_an_upgrade_first_keeps_a_private_copy(tmp_path, populated):
    before = dump(populated)
    prepare(populated, with_next_revision(tmp_path, "op.execute('DELETE FROM readings')"))
    copy = populated.with_name(f"{DATABASE_NAME}.before-upgrade-from-{HEAD}")
    assert checked_revision(populated) == "next"
    assert dump(copy) == before != dump(populated)
    assert copy.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("failure", ["op.execute('SELECT * FROM nowhere')", "raise KeyError('nowhere')"])
def test_a_migration_that_fails_half_way_changes_nothing(tmp_path, populated, failure):
    before = dump(populated)
    steps = "op.execute('DELETE FROM readings')", "op.drop_table('links')"
    with pytest.raises(StorageError, match=r"cannot upgrade .*nowhere.*nothing was changed"):
        prepare(populated, with_next_revision(tmp_path, *steps, failure))
    assert dump(populated) == before

    prepare(populated, with_next_revision(tmp_path, *steps))
    assert checked_revision(populated) == "next"


def test_a_damaged_file_is_not_upgraded_and_replaces_no_good_copy(tmp_path, populated):
    populated.with_name(f"{DATABASE_NAME}.before-upgrade-from-{HEAD}").write_bytes(populated.read_bytes())
    populated.write_bytes(populated.read_bytes()[:-8192] + bytes(8192))
    before = contents(populated.parent)
    with pytest.raises(StorageError, match="is damaged"):
        prepare(populated, with_next_revision(tmp_path, "pass"))
    assert contents(populated.parent) == before


def test_a_first_start_that_was_cut_short_is_made_again(tmp_path):
    for suffix in ("", "-wal"):
        (tmp_path / f"{DATABASE_NAME}.new{suffix}").write_bytes(b"half")
    prepare(tmp_path / DATABASE_NAME)
    assert contents(tmp_path).keys() == {DATABASE_NAME}
    assert checked_revision(tmp_path / DATABASE_NAME) == HEAD

"""What all commands share: help, the version, and sorting and exporting lists."""

import csv
import io
import re
from importlib.metadata import version

import pytest

from basestation.cli.listing import Column, Listing, time_column
from tests.release import today
from tests.support.commanding import run_command
from tests.support.hosting import SMALL_SITE, HostedRig

LISTS = [name.split()[1:] for name in today.commands() if name.endswith(" list")]
LISTS += [["events"], ["weak-spots"], ["problems"]]
NAMES = {"0001": "Room 10", "0002": "room 2", "0003": "=1+1, café"}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    with HostedRig(tmp_path_factory.mktemp("conventions")) as rig:
        rig.simulate(SMALL_SITE, speed=300)
        rig.host().wait_for_discovery()
        for node, name in NAMES.items():
            rig.api.call("PATCH", f"/nodes/{node}", {"name": name})
        yield lambda *words: run_command(*words, "--data-dir", rig.data_dir)


def rows_of(outcome):
    return list(csv.DictReader(io.StringIO(outcome.text)))


def test_version():
    assert run_command("--version").text == f"basestation {version('basestation')}\n"


@pytest.mark.parametrize("command", ["", "nodes", "nodes set", "serve", "export front", "tokens"])
def test_short_help_is_help_and_gives_switches_no_type(command):
    page = run_command(*command.split(), "-h").text
    assert page == run_command(*command.split(), "--help").text
    assert "--help" in page and "<bool>" not in page


@pytest.mark.parametrize(
    ("command", "terms"),
    [
        ("", ["Front", "Fragility", "Cycle"]),
        ("deploy", ["Front", "Knee", "Fragility", "Cycle"]),
        ("export routes", ["Front", "Knee", "Fragility", "Routing table", "Cycle"]),
        ("alerts add", []),
    ],
)
def test_a_help_page_explains_the_terms_that_it_uses(command, terms):
    page = run_command(*command.split(), "--help").text
    assert re.findall(r"(?m)^ ([A-Z][a-z ]+): [a-z]", page.partition("Usage:")[2]) == terms


@pytest.mark.parametrize("command", LISTS, ids=" ".join)
def test_every_list_exports_and_sorts_by_each_of_its_columns(run, command):
    header = run(*command, "--csv").text.splitlines()[0]
    assert re.fullmatch(r"[a-z_]+(,[a-z_]+)+", header)
    assert run(*command, "--sort", header).code == 0


def test_a_sort_is_the_same_in_a_table_in_csv_and_in_json(run):
    order = ["0003", "0002", "0001", "0000"]
    rows = rows_of(run("nodes", "--sort", "name", "--csv"))
    assert [row["id"] for row in rows] == order
    assert rows[0]["name"] == "'=1+1, café" and 0 < float(rows[0]["battery_percent"]) <= 100
    assert [node["id"] for node in run("nodes", "--sort", "Name", "--json").json] == order
    assert re.findall(r"(?m)^ ?(000\d) ", run("nodes", "--sort", "-name").text) == [
        "0001",
        "0002",
        "0003",
        "0000",
    ]
    ids = [int(row["id"]) for row in rows_of(run("events", "--sort", "-id", "--csv", "--limit", 3))]
    assert len(ids) == 3 and ids == sorted(ids, reverse=True)


def test_ids_and_times_sort_by_what_they_mean():
    items = [
        {"id": "000a", "at": "2027-01-04T09:00:00.500000Z", "group": 1},
        {"id": "0010", "at": None, "group": 2},
        {"id": "0009", "at": "2027-01-04T09:00:00Z", "group": 1},
    ]

    def ids(sort):
        listing = Listing([Column("id"), time_column("at"), Column("group")], sort, False, False)
        return [item["id"] for item in listing.sorted(items)]

    assert ids("id") == ids("at") == ["0009", "000a", "0010"]
    assert ids("-at") == ["000a", "0009", "0010"]
    assert ids("-group, id") == ["0010", "0009", "000a"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("nodes --sort colour", "'colour' is not one of id, name"),
        ("links --csv --json", "give only one"),
        ("events --follow --csv", "--follow"),
    ],
)
def test_flags_that_make_no_sense_are_refused(run, words, cause):
    refused = run(*words.split())
    assert (refused.code, refused.out, cause in refused.err) == (2, "", True)


def test_token_and_tokens_are_one_command(run):
    run("token", "create", "wall display")
    assert [each["name"] for each in run("tokens", "--json").json] == ["wall display"]
    assert run("tokens").text == run("token", "list").text

import json

import networkx as nx
import pytest

from basestation.cli.outputs import write_output
from basestation.routing import Front
from tests.support.planning import FRONT, NETWORK, run, write_files


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(tmp_path)
    (tmp_path / "bare.json").write_text(json.dumps(FRONT.to_dict(routes=False)))
    return tmp_path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_front_as_json_is_unchanged_however_it_was_saved(folder, encoding):
    (folder / "front.json").write_text(FRONT.to_json(), encoding)
    assert Front.from_json(run("export", "front", "front.json", "--format", "json").out) == FRONT


def test_a_front_needs_no_routes_to_be_a_table():
    table = run("export", "front", "bare.json").out
    assert table == run("export", "front", "front.json").out
    assert table.count("\n") == 4


@pytest.mark.parametrize(
    ("point", "paths"), [([], 3), (["--point", "0"], 2), (["--point", "Most_Robust"], 2)]
)
def test_the_tables_of_a_point(point, paths):
    assert run("export", "routes", "front.json", *point).out.count("\n") == 1 + paths


def test_a_file_of_tables_has_names_and_opens_as_utf8_in_a_spreadsheet(folder):
    run("export", "routes", "front.json", "--network", "network.json", "--out", "tables.csv")
    text = (folder / "tables.csv").read_text("utf-8")
    assert text.startswith("\ufeffnode,")
    assert "'=1+1,'@home," in text


def test_the_name_of_the_file_chooses_the_format(folder):
    run("export", "network", "network.json", "--front", "front.json", "--point", "2", "--out", "site.graphml")
    assert nx.read_graphml(folder / "site.graphml").edges["007", "gw"]["load"] == 3
    assert json.loads(run("export", "network", "network.json").out)["type"] == "NetworkGraph"


def test_a_front_for_another_network_is_noticed(folder):
    arguments = ["export", "network", "network.json", "--front", "front.json"]
    assert "warning" not in run(*arguments).err
    (folder / "network.json").write_text(NETWORK.to_json().replace("2000", "1000"), "utf-8")
    assert "warning: front.json was made for other links or batteries" in run(*arguments).err
    (folder / "network.json").write_text(NETWORK.to_json().replace("007", "008"), "utf-8")
    assert "error: front.json: does not fit network.json" in run(*arguments).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["routes", "bare.json"], "holds no routes"),
        (["routes", "front.json", "--point", "9"], "choose 0 to 2, knee"),
        (["front", "network.json"], "network.json: is not a front"),
        (["network", "front.json"], "front.json: is a front"),
        (["network", "network.json", "--point", "1"], "--point needs --front"),
    ],
)
def test_mistakes(arguments, message):
    exit_code, out, err = run("export", *arguments)
    assert (exit_code, out) == (2, "")
    assert message in err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.75", "0.5", "the shares of '=1+1' do not add up to 1"),
        ('"knee":1', '"knee":7', "there is no point 7"),
        ('"knee":1', '"knee":1,"attainment":{"runs":2}', "attainment.surfaces"),
    ],
)
def test_a_damaged_front_is_refused(old, new, message):
    assert message in run("export", "routes", "-", stdin=FRONT.to_json().replace(old, new).encode()).err


def minimal_front():
    """Only the keys that every front file has."""
    whole = FRONT.to_dict()
    keys = ("id", "lifetime_years", "fragility", "routes")
    points = [{key: point[key] for key in keys} for point in whole["points"]]
    return {"lifetime_bound_years": 23, "fragility_bound": 0.03, "points": points}


def test_a_minimal_front_is_exported_with_no_figure_made_up():
    data = json.dumps(minimal_front()).encode()
    assert run("export", "front", "-", stdin=data).out.startswith("point,lifetime_years,fragility,name\n")
    written = json.loads(run("export", "front", "-", "--format", "json", stdin=data).out)
    assert not {"method", "seed", "paths", "evaluations", "expected_loss"} & {*written, *written["points"][0]}
    assert run("export", "routes", "-", "--point", "1", stdin=data) == run("export", "routes", "front.json")


@pytest.mark.parametrize("flags", [[], ["--network", "network.json"]])
def test_a_minimal_front_is_plotted(flags):
    pytest.importorskip("matplotlib")
    assert "<svg" in run("plot", "-", "--out", "-", *flags, stdin=json.dumps(minimal_front()).encode()).out


def front_of(*figures):
    points = [{"id": n, "lifetime_years": life, "fragility": risk} for n, (life, risk) in enumerate(figures)]
    return json.dumps(minimal_front() | {"points": points}).encode()


def test_a_missing_knee_is_worked_out():
    data = front_of((10, 1), (9.9, 0.8), (9, 0.2), (2, 0.1))
    assert "2,9.0,0.2,knee\n" in run("export", "front", "-", stdin=data).out


def test_a_front_in_another_order_is_refused():
    assert "points[1]: lives longer" in run("export", "front", "-", stdin=front_of((2, 0.1), (9, 0.2))).err


@pytest.mark.parametrize(
    "arguments",
    [
        ["export", "network", "network.json", "--out", "site.dot"],
        ["export", "front", "front.json", "--out", "site.XLSX"],
        ["export", "routes", "front.json", "--out", "site.json"],
        ["convert", "network.json", "--out", "site.graphml"],
    ],
)
def test_a_name_that_promises_another_format_is_refused(folder, arguments):
    exit_code, _, err = run(*arguments)
    assert (exit_code, list(folder.glob("site.*"))) == (2, [])
    assert "does not write" in err


def test_a_neutral_name_or_a_format_flag_is_obeyed(folder):
    run("export", "network", "network.json", "--out", "site.txt")
    run("export", "network", "network.json", "--out", "site.dot", "--format", "netjson")
    assert (folder / "site.txt").read_text("utf-8") == (folder / "site.dot").read_text("utf-8")


def test_an_escape_in_a_name_is_spelt_out_except_in_a_file(folder):
    (folder / "names.csv").write_text(f"id,name\n{NETWORK.sensors[0].id},\x1b[31mDoor\n", "utf-8")
    command = ["export", "routes", "front.json", "--network", "network.json", "--nodes", "names.csv"]
    shown = run(*command).out
    assert (r"\x1b[31mDoor" in shown, "\x1b" in shown) == (True, False)
    run(*command, "--out", "tables.csv")
    assert "\x1b[31mDoor" in (folder / "tables.csv").read_text("utf-8")


def test_a_terminal_gets_no_control_characters(monkeypatch, capsys):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    write_output(None, "a\x9b31m\r\nb\r\n")
    assert capsys.readouterr().out == "a\\x9b31m\nb\n"

import itertools
import json
import os
import pty
import select
import signal
import subprocess
import sys

import pytest

from basestation.routing import Front, Network, Node, evaluate
from tests.support.planning import EXAMPLES, NETWORK, run, write_files

SURVEY = [EXAMPLES / "survey.csv", "--base", "gateway"]
BRIEFLY = ["--evaluations", "8"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(tmp_path)
    return tmp_path


def front_of(*arguments):
    exit_code, out, err = run("optimise", *arguments, *BRIEFLY, "--json")
    assert exit_code == 0, err
    return Front.from_json(out)


def paths_of(front):
    return [route.path for point in front.points for table in point.routes.values() for route in table]


def test_a_survey_gives_a_table_and_a_front_that_fits_its_network(folder):
    exit_code, out, err = run("optimise", *SURVEY, *BRIEFLY, "--out", "found.json")
    network = Network.from_json(run("convert", *SURVEY).out)
    assert exit_code == 0
    assert all(word in out for word in ("knee", "bound", "braided"))
    assert "\x1b" not in out + err
    for point in Front.from_json((folder / "found.json").read_bytes()).points:
        assert len(point.routes) == 18
        assert evaluate(network, point.routes).fragility == pytest.approx(point.fragility)


def test_the_same_seed_gives_the_same_front_in_either_spelling():
    flags = [*SURVEY, *BRIEFLY, "--seed", "5", "--json"]
    assert Front.from_json(run("optimize", *flags).out) == Front.from_json(run("optimise", *flags).out)


def test_search_flags_reach_the_front():
    front = front_of(*SURVEY, "--method", "paper", "--seed", "3", "--paths", "1", "--points", "2")
    assert (front.method, front.seed, front.paths) == ("paper", 3, 1)
    assert len(front.points) <= 2


def test_constraints_take_ids_names_and_the_node_table(folder):
    (folder / "nodes.csv").write_text('id,name,never_relay,priority\nA1,"Door, A",,\nB3,,yes,\nW1,,,yes\n')
    flags = ["--no-relay", "Door, A", "--no-relay", "c3,T1", "--ban-link", "gateway,B2", "--max-hops", "6"]
    front = front_of(*SURVEY, "--nodes", "nodes.csv", *flags, "--min-share", "0.2")
    paths = paths_of(front)
    assert not {node for path in paths for node in path[1:]} & {"A1", "B3", "C3", "T1"}
    assert ("B2", "gateway") not in {hop for path in paths for hop in itertools.pairwise(path)}
    assert max(map(len, paths)) <= 7
    assert min(route.share for table in front.points[0].routes.values() for route in table) >= 0.2 - 1e-6
    assert front.points[0].priority_lifetime_years is not None


def test_a_warm_start_gets_the_routes_of_the_chosen_point(folder, monkeypatch):
    from basestation import routing

    given, search = [], routing.optimise
    monkeypatch.setattr(
        routing, "optimise", lambda *args, **more: given.append(more) or search(*args, **more)
    )
    earlier = Front.from_json((folder / "front.json").read_bytes())
    front_of("network.json", "--warm-start", "front.json", "--warm-point", "2", "--out", "front.json")
    assert given[0]["warm_start"] == earlier.points[2].routes


def test_repeated_runs_carry_their_surfaces_to_the_plot(folder):
    out = run("optimise", "network.json", *BRIEFLY, "--runs", "3", "--out", "runs.json").out
    assert "90% reach" in out
    assert list(json.loads((folder / "runs.json").read_text())["attainment"]["surfaces"]) == [
        "10",
        "50",
        "90",
    ]
    assert "90% of 3 runs reach" in run("plot", "runs.json", "--out", "-").out


def test_sensors_that_are_cut_off_are_named_and_the_rest_are_routed():
    network = NETWORK.model_copy(update={"nodes": (*NETWORK.nodes, Node(id="lost", mains=True))})
    exit_code, out, err = run("optimise", "-", *BRIEFLY, "--out", "-", stdin=network.to_json().encode())
    assert (exit_code, len(Front.from_json(out).points[0].routes)) == (0, 2)
    assert "warning: No routes for 1 sensor cut off from the base: 'lost'." in err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--seconds", "9999", "--out", "absent/front.json"], "cannot be written"),
        (["--out", "network.json"], "is also an input"),
        (["--seconds", "9999", "--out", "front.svg"], "end the name in .json or .csv"),
        (["--seconds", "nan"], "--seconds: must be a time above 0"),
        (["--seconds", "1", "--evaluations", "5"], "give only one"),
        (["--paths", "5"], "--paths"),
        (["--no-relay", "007,8"], "--no-relay: '8' is not the id or the name"),
        (["--ban-link", "007"], "is not two nodes"),
        (["--ban-link", "007,007"], "there is no link"),
        (["--warm-point", "1"], "needs --warm-start"),
    ],
)
def test_mistakes_are_found_before_searching(flags, message):
    exit_code, out, err = run("optimise", "network.json", *flags)
    assert (exit_code, out) == (2, "")
    assert message in err


@pytest.mark.parametrize(("stop", "workers"), [(signal.SIGINT, "2"), (signal.SIGTERM, "1")])
def test_a_terminal_shows_progress_and_a_signal_keeps_the_best_front(folder, stop, workers):
    screen, terminal = pty.openpty()
    flags = ["--seconds", "9999", "--workers", workers, "--out", "kept.json"]
    command = [sys.executable, "-m", "basestation", "optimise", *SURVEY, *flags]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=environment, start_new_session=True
    ) as child:
        try:
            shown = b""
            while b"years, fragility" not in shown:
                assert select.select([screen], [], [], 90)[0], shown
                shown += os.read(screen, 4096)
            os.killpg(child.pid, stop)
            out, _ = child.communicate(timeout=90)
        finally:
            child.kill()
            os.close(screen)
            os.close(terminal)
    assert (child.returncode, b"knee" in out) == (128 + stop, True)
    assert len(Front.from_json((folder / "kept.json").read_bytes()).points[0].routes) == 18


def test_help_loads_nothing_heavy():
    code = "import sys, basestation.cli.app; print({'numpy', 'matplotlib', 'openpyxl'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"

"""The commands against one real station and simulator. Each test leaves them fit for any other."""

import csv
import io
import json
import shlex
import signal
import subprocess
from contextlib import contextmanager
from datetime import datetime
from itertools import islice

import pytest

from basestation.cli.client import waiting
from basestation.cli.client.connection import Client
from basestation.cli.printing import CUT_SHORT, safe
from basestation.errors import ConflictError
from rigs.processes import COMMAND, Process, Rig, wait_for
from tests.support.commanding import run_command
from tests.support.meshes import mesh

# c and d can each go through a or b, and e only through d.
LINKS = {"a-base": 0.01, "b-base": 0.03, "c-a": 0.01, "c-b": 0.01, "d-a": 0.01, "d-b": 0.02, "e-d": 0.01}
BASE, A, B, C, D, E = (f"{address:04x}" for address in range(6))


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("rig")) as rig:
        rig.simulate(mesh(LINKS, b={"charge_mah": 3000}), speed=300)
        rig.serve("--job-seconds", 0.1).wait_for_discovery()
        yield rig


@pytest.fixture(scope="module")
def run(rig):
    return lambda *words: run_command(*words, "--data-dir", rig.data_dir)


@pytest.fixture(scope="module")
def optimised(run):
    return run("reoptimise", "--evaluations", 30, "--points", 5, "--min-delivery", "90%")


@pytest.fixture(scope="module")
def job(rig, optimised):
    """Tests name it, since the station makes fronts of its own as they change things."""
    return rig.api.read("/optimisations/1")


@pytest.fixture(scope="module")
def deploy(run, job):
    return lambda *words: run("deploy", *words, "--optimisation", job["id"])


@pytest.fixture
def deployed(deploy):
    return deploy("longest-life", "--wait", "--supersede", "--json").json


@contextmanager
def frozen(process):
    process.popen.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.popen.send_signal(signal.SIGCONT)


def tables(rig):
    return {node: truth["routes"] for node, truth in rig.truth().items()}


def suggested(outcome, purpose):
    line = next(line for line in outcome.err.splitlines() if line.startswith(purpose))
    return shlex.split(line.partition(": ")[2])[1:]


def test_status_is_healthy(rig, run):
    assert "5 ok" in run("status").text
    assert run("status", "--json").json["gateway"]["connected"]


def test_a_node_is_set_found_by_name_and_cleared(run):
    changed = run("nodes", "set", C, "--name", "Café", "--x", 3, "--y", -4, "--no-relay", "--json").json
    assert (changed["name"], changed["x"], changed["y"], changed["never_relay"]) == ("Café", 3, -4, True)
    assert "3, -4 m" in run("nodes", "show", "CAFÉ").text
    assert "did you mean 'Café'" in run("nodes", "show", "cafe").err
    cleared = run("nodes", "set", "Café", "--clear", "name", "--relay", "--json").json
    assert (cleared["id"], cleared["name"], cleared["x"], cleared["never_relay"]) == (C, None, 3, False)


def test_an_id_outranks_a_name_and_a_shared_name_is_refused(run, tmp_path):
    (tmp_path / "nodes.csv").write_text(f"id;name\n{A};twin\n{B};twin\n{E};{D}\n", encoding="utf-16")
    assert "Imported 3 nodes" in run("nodes", "import", tmp_path / "nodes.csv").text
    assert run("nodes", "show", D, "--json").json["id"] == D
    refused = run("nodes", "set", "twin", "--retired")
    assert refused.code == 2
    assert f"{A}, {B}" in refused.err
    assert run("nodes", "--state", "retired", "--json").json == []


def test_a_bad_table_is_named_in_the_error(run, tmp_path):
    (tmp_path / "nodes.csv").write_text("id,name\nn1,hall\n")
    refused = run("nodes", "import", tmp_path / "nodes.csv")
    assert refused.code == 2
    assert refused.err.startswith(f"error: {tmp_path / 'nodes.csv'}")


def test_names_stay_text(run, deployed):
    name = "=[red]x[/] :smile:\x9b2J\u2028"
    run("nodes", "set", D, "--name", name)
    for words in (["nodes"], ["nodes", "show", D], ["links", "--node", E], ["weak-spots"], ["what-if", D]):
        assert "=[red]x[/] :smile:\\x9b2J\\u2028" in run(*words).text, words
    assert "\\x9b2J" in run("readings", "--node", D).text
    assert run("nodes", "show", name, "--json").json["name"] == name
    assert f"'{name}" in run("readings", "--node", D, "--csv").text


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (f"nodes set {A}", 2, "say what to change"),
        (f"nodes set {A} --name ' '", 2, "--name: must be one line"),
        (f"nodes set {A} --battery-mah nan", 2, "--battery-mah: "),
        (f"nodes set {A} --x 1 --clear position", 2, "also being set"),
        (f"nodes set {A} --clear colour", 2, "'colour' is not one of"),
        ("nodes show 3", 1, "did you mean '0003'"),
        (f"links ban {A}", 2, "needs two nodes"),
        (f"links ban {A} {E}", 1, "no link between"),
        ("reoptimize --paths 9", 2, "--paths: "),
        ("re-optimise --seconds 1e9", 2, "--seconds: at most"),
        ("front 999", 1, "no optimisation 999"),
        ("front --out - --json", 2, "a place of its own"),
        ("deploy best --optimisation 1", 2, "knee, longest-life, most-robust or most-data"),
        ("rollback 999", 1, "no deployment 999"),
        ("events --kind 'Link down'", 2, "--kind: "),
        ("readings --since yesterday", 2, "--since: 'yesterday' is not a time"),
        ("readings --since 1h --until 2h", 2, "earlier than"),
        ("readings --csv --follow", 2, "--csv goes with"),
        ("policy knee --max-fragility 1", 2, "goes with the mode longest-life"),
        ("policy --min-delivery 95", 2, "write 95% or 0.95"),
        ("reoptimise --min-delivery most", 2, "--min-delivery: must be from 0 to 1"),
        ("schedule --every 5", 2, "--every: '5' is not a length of time"),
        ("schedule --cron often", 2, "--cron: 'often' needs five fields"),
        ("token revoke nobody", 1, "no token has that id or name"),
    ],
)
def test_mistakes_get_one_line_that_names_the_cause(run, words, code, message):
    outcome = run(*shlex.split(words))
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (code, "", 1)
    assert message in outcome.err


def test_a_link_is_banned_as_the_table_spells_it_and_allowed_again(run, job):
    assert f"{B}-{C}" in run("links").text
    assert "is banned" in run("links", "ban", f"{B}-{C}").text
    assert [(link["a"], link["b"]) for link in run("links", "--state", "banned", "--json").json] == [(B, C)]
    assert not run("links", "allow", C, B, "--json").json["banned"]


def test_discovery_is_waited_for(rig, run):
    before = rig.api.read("/status")["discovery"]["id"]
    assert f"Discovery {before + 1} is done: 5 sensors and 7 links" in run("discover", "--wait").text


def test_reoptimise_shows_the_front_and_a_command_that_works(optimised, job):
    assert job["request"]["evaluations"] == 30
    assert "longest-life" in optimised.text
    assert "Every point has a delivery of at least 90%" in optimised.text
    assert "Paper's life" not in optimised.text
    assert f"Recommended: deploy point {job['recommendation']['point']}" in optimised.text
    assert optimised.text.startswith(f"Optimisation {job['id']} ")
    plan = run_command(*suggested(optimised, "To deploy it"), "--dry-run", "--json").json
    assert (plan["optimisation"], plan["point"]) == (job["id"], job["recommendation"]["point"])


def test_a_search_that_was_cut_short_says_so_wherever_its_front_is_given(run, optimised, job, tmp_path):
    hurried = run("reoptimise", "--seconds", 1e-6, "--afresh")
    assert (hurried.code, CUT_SHORT in hurried.err, CUT_SHORT in optimised.err) == (0, True, False)
    number = hurried.text.split()[1]
    assert run("front", number, "--json").json["cut_short"]
    assert "a longer one may find better routes" in hurried.text
    assert "cut short" not in optimised.text
    for flags in ((), ("--json",), ("--out", tmp_path / "front.json"), ("--out", tmp_path / "front.csv")):
        assert run("front", number, *flags).err.count(CUT_SHORT) == 1
        assert CUT_SHORT not in run("front", job["id"], *flags).err


def test_a_saved_front_serves_the_file_commands(run, job, tmp_path):
    front, network = tmp_path / "front.json", tmp_path / "network.json"
    assert run("front", job["id"], "--out", front, "--network-out", network).text == ""
    exported = run_command("export", "routes", front, "--network", network)
    assert {row["node"] for row in csv.DictReader(io.StringIO(exported.text))} == {A, B, C, D, E}
    assert "warning" not in exported.err
    assert run("front", job["id"], "--json").json == json.loads(front.read_text())
    run("front", job["id"], "--out", tmp_path / "front.csv")
    assert (tmp_path / "front.csv").read_text() == run_command("export", "front", front).text


def test_deploy_and_roll_back(rig, run, deploy, deployed):
    first = tables(rig)
    assert "would get new routes" in deploy("most-robust", "--dry-run").text
    assert "Nothing is sent" in run("rollback", deployed["id"], "--dry-run").text
    assert run("deployments", "--json").json[0]["id"] == deployed["id"]

    assert "is complete: 5 of 5" in deploy("Most_Robust", "--wait").text
    assert tables(rig) != first
    assert f"the routes of deployment {deployed['id']}" in run("rollback", "--wait").text
    assert tables(rig) == first
    assert f"back to {deployed['id']}" in run("deployments", "--limit", 1).text
    assert " > ".join(first[E][0]["path"]) in run("nodes", "show", E).text
    spares = [
        line.split(maxsplit=1)[1] for line in run("nodes", "show", E).text.splitlines() if "spare" in line
    ]
    assert [line.strip().split(" > ") for line in spares] == rig.api.read(f"/nodes/{E}")["spares"]


def test_an_unfinished_deployment_is_superseded_cancelled_and_passed_over(rig, run, deploy, deployed):
    with frozen(rig.simulator):
        started = deploy("most-robust")
        refused = deploy("most-robust")
        assert (refused.code, "--supersede" in refused.err) == (1, True)
        assert deploy("most-robust", "--supersede", "--json").json["state"] == "running"
        watched = run_command(*suggested(started, "To watch it"))
        assert (watched.code, "superseded" in watched.out, "unconfirmed" in watched.err) == (5, True, True)
        assert "is cancelled" in run("deployments", "cancel").text
    assert run("rollback", "--wait", "--json").json["rollback_of"] == deployed["id"]


def test_ctrl_c_leaves_the_search_running_and_says_how_to_cancel_it(rig, run, job, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(waiting, "watch", lambda *_: signal.raise_signal(signal.SIGINT))
        interrupted = run("reoptimise", "--seconds", 600)
    assert interrupted.code == 130
    searching = next(each for each in run("optimisations", "--json").json if each["actor"] == "operator")
    assert searching["state"] in ("queued", "running")
    assert "--wait waits" in run("front", searching["id"]).err
    wait_for(lambda: rig.api.read(f"/optimisations/{searching['id']}")["state"] == "running")
    newest = next(each for each in run("optimisations", "--json").json if each["state"] == "succeeded")
    assert f"Optimisation {newest['id']} ended" in run("front").text

    assert "is cancelled" in run_command(*suggested(interrupted, "To cancel it")).text
    assert "cancelled" in run("optimisations").text
    watched = run_command(*suggested(interrupted, "To watch it"))
    assert (watched.code, "was cancelled" in watched.err) == (1, True)


def test_weak_spots_and_what_if(run, deployed):
    assert f"has no way out without relay {D}, link {D}-{E}" in run("weak-spots").text
    assert run("what-if", D, "--json").json["stranded"] == [E]
    assert run("what-if", E, D, "--json").json["link"] == [D, E]


def test_a_loss_of_data_is_told_before_anything_is_sent(deploy, deployed, monkeypatch):
    def send(self, method, path, body=None):
        if method == "GET":
            return {"mode": "manual"}
        if not body["dry_run"]:
            raise ConflictError("now it would be sent")
        return {"warning": "this loses more data"}

    monkeypatch.setattr(Client, "send", send)
    assert deploy("most-data").err == "warning: this loses more data\nerror: now it would be sent\n"


def test_readings_by_node_and_time_in_each_form(run):
    every = wait_for(lambda: (found := run("readings", "--limit", 0, "--json").json)[30:] and found)
    assert [reading["id"] for reading in every] == list(range(1, len(every) + 1))
    # Between two readings, since the API rounds their times.
    times = sorted({datetime.fromisoformat(reading["time"]) for reading in every})
    since, until = (times[index] + (times[index + 1] - times[index]) / 2 for index in (1, len(times) - 3))
    window = ["--node", A, "--since", since, "--until", until]
    wanted = [
        reading
        for reading in every
        if reading["node"] == A and since <= datetime.fromisoformat(reading["time"]) < until
    ]
    assert len(wanted) > 1
    assert run("readings", *window, "--json").json == wanted
    assert run("readings", *window, "--limit", 1, "--json").json == wanted[-1:]
    assert run("readings", *window).text.count("°C") == len(wanted)
    rows = csv.DictReader(io.StringIO(run("readings", *window, "--csv").text))
    assert {int(row["id"]) for row in rows} == {reading["id"] for reading in wanted}
    assert run("readings", "--until", "1d", "--json").json == []


@pytest.mark.parametrize("limit", [0, 5])
def test_readings_are_printed_in_order_of_time_and_under_their_names(rig, run, monkeypatch, limit):
    def first_arrives_last(self, *arguments, **query):
        found = list(islice(pages(self, *arguments, **query), 5))
        return iter([found[-1], *found[:-1]] if query else found)

    name = rig.api.call("PATCH", f"/nodes/{C}", {"name": "=1,\u2028b"})["name"]
    wait_for(lambda: len(rig.api.read("/readings", name=name)["items"]) >= 5)
    window = "--node", C, "--until", datetime.now().astimezone(), "--limit", limit
    wanted = sorted(run("readings", *window, "--json").json, key=lambda each: each["time"].rstrip("Z"))
    pages = Client.pages
    monkeypatch.setattr(Client, "pages", first_arrives_last)
    lines = run("readings", *window).text.splitlines()
    assert [float(line.split()[3]) for line in lines] == [
        pytest.approx(each["values"]["temperature_c"], abs=0.0051) for each in wanted
    ]
    assert lines[-1].split("%RH")[1].strip() == safe(name)


def test_following_ends_quietly_when_the_reader_has_seen_enough(rig):
    words = ["readings", "--follow", "--json", "--limit", "1", "--node", B, "--data-dir", rig.data_dir]
    with subprocess.Popen([*COMMAND, *words], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as follower:
        try:
            assert {json.loads(follower.stdout.readline())["node"] for _ in range(3)} == {B}
            follower.stdout.close()
            assert (follower.wait(60), follower.stderr.read()) == (141, b"")
        finally:
            follower.kill()


def test_the_policy_and_the_schedule(rig, run):
    assert run("policy", "manual", "--json").json == run("policy", "--json").json == rig.api.read("/policy")
    assert "wait for an operator" in run("policy").text
    assert "manual with a delivery of at least 99.9%" in run("policy", "--min-delivery", "99.9%").text
    assert rig.api.read("/policy")["min_delivery"] == 0.999
    assert "min_delivery" not in run("policy", "manual", "--json").json
    assert run("schedule", "--every", "1.5d", "--json").json["interval_seconds"] == 129600
    assert "every 36h" in run("schedule").text
    assert "'0 3 1 1 *'" in run("schedule", "--cron", "0 3 1 1 *").text
    assert "no schedule" in run("schedule", "--off").text
    changes = run("events", "--kind", "schedule-changed", "--limit", 2).text.splitlines()
    assert [line.endswith("(by operator)") for line in changes] == [True, True]
    assert "schedule-changed" not in run("events", "--level", "warning", "--json").text


def test_a_read_only_token_reads_until_it_is_revoked(rig, run, tmp_path):
    token = run("token", "create", "guest").text.strip()
    assert "guest" in run("token").text
    assert run("status", "--token", token).code == 0
    assert run("discover", "--token", token).code == 4
    words = ["events", "--follow", "--url", rig.api.url]
    with Process(words, tmp_path / "log", {"BASESTATION_TOKEN": token}) as follower:
        follower.wait_until(lambda: "guest" in follower.output, "the latest events")
        assert "is revoked" in run("token", "revoke", "guest").text
        assert follower.popen.wait(60) == 4
    assert token not in follower.output


def test_the_console_link_signs_in_once(rig, run):
    address, _, code = run("console").text.strip().partition("/#code=")
    assert address == rig.api.url
    answers = [rig.api.post("/sessions", headers={"Authorization": f"Bearer {code}"}) for _ in range(2)]
    assert [answer.status_code for answer in answers] == [201, 401]


def test_flags_before_a_verb_are_refused_rather_than_ignored(rig):
    assert run_command("nodes", "--data-dir", rig.data_dir, "set", A, "--retired").code == 2

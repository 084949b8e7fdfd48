"""What the first release wrote opens whole, and the station that opens it offers the released API."""

import csv
import io
import json
import shutil

import pytest

from basestation.routing import Front, Network, evaluate
from tests.release.r1.comparing import lost_facts, lost_from_openapi
from tests.release.r1.running import COMMAND, DATA, KEY, TOKEN, Process, basestation, frozen, serve

ANSWERS = frozen("answers.json")


def lost_answers(station):
    return list(lost_facts(ANSWERS, {path: station.get(path) for path in ANSWERS}))


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    """Today's station, on the released database."""
    folder = tmp_path_factory.mktemp("upgraded")
    (folder / "data").mkdir()
    shutil.copyfile(DATA / "station.sqlite3", folder / "data/station.sqlite3")
    with serve(folder, token=TOKEN, network_key=KEY) as station:
        yield station


def test_the_openapi_document_is_offered(upgraded):
    document = upgraded.client.get(f"{upgraded.url}/openapi.json").json()
    assert list(lost_from_openapi(frozen("openapi.json"), document)) == []


def test_the_database_gives_the_same_facts(upgraded):
    assert lost_answers(upgraded) == []


def test_a_command_lists_its_nodes(upgraded):
    """`nodes` alone means `nodes list`."""
    listed = json.loads(basestation("nodes", "--json", url=upgraded.url, token=TOKEN))
    assert [node["name"] for node in listed] == [None, "Crypt, café side", "Nave", None, "Vestry"]


def test_its_token_still_reads_and_only_reads(upgraded):
    headers = {"Authorization": f"Bearer {frozen('tokens.json')['wall display']}"}
    assert upgraded.client.get(f"{upgraded.url}/api/v1/status", headers=headers).status_code == 200
    assert upgraded.client.post(f"{upgraded.url}/api/v1/discoveries", headers=headers).status_code == 403


def test_the_backup_restores_a_station_that_carries_on(tmp_path):
    basestation("restore", DATA / "backup.tar.gz", "--data-dir", tmp_path / "data")
    simulate = [*COMMAND, "simulate", DATA / "network.json", "--link", "gateway", "--speed", "600"]
    # No token or key is given: both must come from the backup.
    with serve(tmp_path) as station:
        assert lost_answers(station) == []
        station.call("PUT", "/policy", {"mode": "manual"})
        with Process(tmp_path, "simulator", [*simulate, "--state", "state.json"], network_key=KEY) as mesh:
            # These nodes start with no tables, so the station must sign and send those that it stored.
            wanted = {node: paths(ANSWERS[f"/nodes/{node}"]) for node in ("0001", "0002", "0003", "0004")}
            state = tmp_path / "state.json"

            def held():
                nodes = json.loads(state.read_bytes())["nodes"]
                return {node: paths(nodes[node]) for node in wanted}

            mesh.wait_for(lambda: state.exists() and held() == wanted, "the stored tables")
            # Weighing a front against the running routes uses the stored state of the triggers.
            job = station.optimise(evaluations=10)
            station.wait(f"/optimisations/{job}", lambda now: now["recommendation"])


def paths(node):
    return {tuple(route["path"]) for route in node["routes"]}


@pytest.mark.parametrize(("name", "model"), [("network.json", Network), ("front.json", Front)])
def test_a_file_opens_whole(name, model):
    assert list(lost_facts(frozen(name), model.from_json((DATA / name).read_bytes()).to_dict())) == []


def test_the_fronts_figures_mean_what_they_did():
    network = Network.from_json((DATA / "network.json").read_bytes())
    for point in Front.from_json((DATA / "front.json").read_bytes()).points:
        figures = evaluate(network, point.routes)
        assert figures.lifetime_years == pytest.approx(point.lifetime_years)
        assert figures.fragility == pytest.approx(point.fragility)


def test_the_commands_read_both_files():
    exported = basestation("export", "routes", DATA / "front.json", "--network", DATA / "network.json")
    texts = (DATA / "routes.csv").read_text(encoding="utf-8"), exported
    assert list(lost_facts(*(list(csv.DictReader(io.StringIO(text))) for text in texts))) == []

"""The API's resources, on one real station.

base - a - c - d        c has two ways out; d has only c.
  \\- b -/
"""

import csv
import io
import json
from datetime import datetime

import pytest

from basestation.routing import Network
from basestation.routing.generate import museum_site
from rigs.processes import Rig, wait_for
from tests.support.meshes import mesh

BASE, A, B, C, D = (f"000{number}" for number in range(5))
SITE = mesh({"a-base": 0.01, "b-base": 0.01, "c-a": 0.01, "c-b": 0.01, "d-c": 0.01})
SURVEY = "from,to,pdr\n007,gw,0.9\ngw,007,0.9\n1e3,007,0.95\n007,1e3,0.95\n"


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("station")) as rig:
        rig.simulate(SITE, speed=1200)
        api = rig.serve()
        api.wait_for_discovery()
        api.deploy(api.optimise(evaluations=20, min_share=0.3), "most-robust")
        api.wait("/readings?node=0004", lambda page: len(page["items"]) >= 10)
        yield api


def streamed(api, path, count, **headers):
    """The first ids and items of a stream."""
    found = []
    with api.stream("GET", path, headers=headers) as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        for line in response.iter_lines():
            if line.startswith("id: "):
                last_id = int(line[4:])
            elif line.startswith("data: "):
                found.append(json.loads(line[6:]))
                assert found[-1]["id"] == last_id
                if len(found) == count:
                    break
    return found


def test_status_names_the_battery_that_dies_first(api):
    status, nodes = api.read("/status"), api.read("/nodes")["items"]
    assert status["first_battery"]["id"] == min(nodes[1:], key=lambda node: node["years_left"])["id"]
    assert status["first_battery"]["years_left"] == pytest.approx(
        status["running"]["lifetime_years"], rel=0.02
    )
    assert status["sensors"]["total"] == status["sensors"]["ok"] == status["deployment"]["confirmed"] == 4
    assert [node["table"] for node in nodes] == [None, *["confirmed"] * 4]


def test_a_change_to_a_node_touches_only_its_fields_and_null_undoes_it(api):
    api.call("PATCH", f"/nodes/{B}", {"name": "<b>Crypt</b>", "mains": True})
    node = api.call("PATCH", f"/nodes/{B}", {"mains": None})
    assert (node["name"], node["mains"], node["battery_mah"]) == ("<b>Crypt</b>", False, 1000)
    event = api.read("/events", kind="inventory-changed", limit=1)["items"][0]
    assert (event["actor"], event["details"]) == ("operator", {"nodes": [B]})


def test_a_node_table_becomes_the_inventory_whole_or_not_at_all(api):
    table = "id;name;x;y\n0001;Salle é;1,5;2\n00AA;Later;0;0\n"
    result = api.post("/inventory", content=table.encode("utf-16")).json()
    assert result["nodes"] == [A, "00aa"]
    assert "00aa" in result["warnings"][-1]
    refused = api.post("/inventory", files={"nodes": "id,name\n0001,Other\nattic,Attic\n"})
    assert (refused.status_code, "'attic'" in refused.json()["detail"]) == (422, True)
    node = api.read(f"/nodes/{A}")
    assert (node["name"], node["x"]) == ("Salle é", 1.5)


def test_ids_that_a_spreadsheet_shortened_are_restored(api):
    assert api.post("/inventory", content="id,x\n1,1.5\n").json()["nodes"] == [A]


def test_history_adds_up_to_what_the_links_carried(api):
    history = api.wait(f"/nodes/{D}/history", lambda history: len(history["periods"]) >= 2)
    period = history["periods"][1]
    (link,) = [link for link in history["links"] if link["cycle"] == period["cycle"]]
    cycles = period["cycle"] - history["periods"][0]["cycle"]
    assert link["neighbour"] == C
    assert [link["sent"], period["expected"]] == pytest.approx([cycles, cycles], abs=6)


def test_readings_page_without_gaps_and_filter_by_node_and_time(api):
    newest = api.read("/readings", node=D, limit=8)["items"]
    assert {reading["node"] for reading in newest} == {D}
    assert newest[0]["values"].keys() == {"temperature_c", "humidity_percent"}
    first = api.read("/readings", node=D, limit=4, before=newest[0]["id"] + 1)
    second = api.read("/readings", node=D, limit=4, before=first["next"])
    assert first["items"] + second["items"] == newest
    assert api.read("/readings", node=D, limit=7, after=newest[-1]["id"])["items"] == newest[-2::-1]
    so_far = api.read("/readings", node=D, limit=1000, before=newest[0]["id"] + 1)["items"]
    times = {reading["id"]: datetime.fromisoformat(reading["time"]) for reading in so_far}
    since, until = sorted(times.values())[-6], sorted(times.values())[-2]
    between = api.read(
        "/readings", node=D, since=since.isoformat(), until=until.isoformat(), before=newest[0]["id"] + 1
    )["items"]
    assert between == [reading for reading in so_far if since <= times[reading["id"]] < until] != []


def test_readings_export_as_csv_in_which_a_name_is_no_formula(api):
    api.call("PATCH", f"/nodes/{D}", {"name": "=1+1"})
    rows = list(csv.DictReader(io.StringIO(api.get("/readings.csv", params={"node": D}).text)))
    first = api.read("/readings", node=D, after=0, limit=1)["items"][0]
    assert {row["name"] for row in rows} == {"'=1+1"}
    assert {row["channel"]: float(row["value"]) for row in rows[:2]} == first["values"]


def test_readings_stream_live_and_resume(api):
    live = streamed(api, f"/readings/stream?node={C}", 4)
    assert {reading["node"] for reading in live} == {C}
    assert streamed(api, f"/readings/stream?node={C}", 3, **{"Last-Event-ID": str(live[0]["id"])}) == live[1:]


def test_events_page_and_resume_in_the_same_order(api):
    oldest = api.read("/events", after=0, limit=5)["items"]
    assert [event["kind"] for event in oldest[:3]] == [
        "station-started",
        "gateway-connected",
        "discovery-started",
    ]
    assert streamed(api, "/events/stream", 3, **{"Last-Event-ID": str(oldest[1]["id"])}) == oldest[2:]


def test_weak_spots_and_what_if(api):
    spots = api.read("/weak-spots")
    assert spots["single_way_out"] == [{"node": D, "links": [[C, D]], "relays": [C]}]
    (through_c,) = [relay for relay in spots["relays"] if relay["node"] == C]
    assert D in through_c["cut_off"]
    loads = {(link["a"], link["b"]): link["load"] for link in api.read("/links")["items"]}
    assert loads[BASE, A] + loads[BASE, B] == pytest.approx(4)
    assert spots["links"][0]["messages"] == max(loads.values())

    relay = api.read("/what-if", node=C)
    assert (relay["stranded"], relay["best_delivery_after"]) == ([D], pytest.approx(0.495, abs=0.01))
    link = api.read("/what-if", link=f"{A}-{BASE}")
    assert link["stranded"] == []
    assert link["messages"] == loads[BASE, A] >= 1
    assert link["delivery_after"] > 0.99, "those messages detour through b"
    assert (link["losing"], relay["losing"]) == ([], [D])
    assert link["best_delivery_after"] > 0.95


def test_an_uploaded_survey_can_be_planned_on_but_not_deployed(api):
    files = {"survey": SURVEY, "nodes": "id,name\n007,Bond\n"}
    survey = api.post("/surveys", params={"base": "gw"}, files=files).json()
    network = Network.model_validate(survey["network"])
    assert {node.id: node.name for node in network.sensors} == {"007": "Bond", "1e3": None}
    assert (
        api.post("/surveys?base=gw", content=SURVEY).json()["network"]["links"] == survey["network"]["links"]
    )
    job = api.optimise(network=survey["network"], evaluations=5)
    assert api.read(f"/optimisations/{job}/points/0")["routes"]["1e3"] == [
        {"path": ["1e3", "007", "gw"], "share": 1}
    ]
    assert "uploaded" in api.post("/deployments", json={"optimisation": job}).json()["detail"]


def test_a_running_optimisation_shows_progress_and_can_be_cancelled(api):
    job = api.call("POST", "/optimisations", {"seconds": 600, "network": museum_site().to_dict()})["id"]
    api.wait(f"/optimisations/{job}", lambda job: job["progress"] > 0)
    assert api.call("POST", f"/optimisations/{job}/cancel")["state"] == "cancelled"
    assert api.optimise(evaluations=5) > job


def test_the_schedule_starts_optimisations_until_it_is_cleared(api):
    assert api.call("PUT", "/schedule", {"interval_seconds": 1})["next_run"]
    wait_for(
        lambda: "schedule" in [job["cause"] for job in api.read("/optimisations")["items"]], "a scheduled job"
    )
    assert api.call("PUT", "/schedule", {}) == {"cron": None, "interval_seconds": None, "next_run": None}
    for job in api.read("/optimisations")["items"]:
        api.post(f"/optimisations/{job['id']}/cancel")


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "cause"),
    [
        ("POST", "/optimisations", {"paths": 9}, 422, "paths: Input should be less than or equal to 4"),
        ("POST", "/optimisations", {"second": 1}, 422, "second: Extra inputs"),
        ("POST", "/optimisations", {"network": {"base": "x"}}, 422, "network: cycle_seconds: Field required"),
        ("POST", "/deployments", {"optimisation": 1, "point": "best"}, 422, "point: must be a point's id"),
        ("POST", "/deployments", {"optimisation": 1, "point": 999}, 422, "not 999"),
        ("POST", "/deployments", {"optimisation": 999}, 404, "no optimisation 999"),
        ("PUT", "/policy", {"mode": "knee", "max_fragility": 1}, 422, "goes with the mode longest-life"),
        ("PUT", "/schedule", {"cron": "often"}, 422, "five fields"),
        ("PATCH", "/nodes/00ff", {"name": "x"}, 404, "no node 00ff"),
        ("PATCH", f"/nodes/{BASE}", {"retired": True}, 422, "is the base"),
        ("PATCH", f"/links/{BASE}/{D}", {"banned": True}, 404, "no link between"),
        ("POST", "/surveys?base=gw", "no survey", 422, "survey"),
        ("GET", "/readings?since=yesterday", None, 422, "since"),
        ("GET", "/readings?since=2026", None, 422, "must be a time such as"),
        ("POST", "/surveys?base=a&encoding=unicode_escape", "\ud800", 422, "not an encoding"),
        ("GET", "/what-if", None, 422, "either node or link"),
        ("GET", "/nothing", None, 404, "Not Found"),
    ],
)
def test_bad_input_gets_a_problem_that_names_the_cause_and_changes_nothing(
    api, method, path, body, status, cause
):
    def operator_events():
        return [event for event in api.read("/events", limit=1000)["items"] if event["actor"] == "operator"]

    before = operator_events()
    response = api.request(
        method, path, content=json.dumps(body), headers={"Content-Type": "application/json"}
    )
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json")
    assert cause in response.json()["detail"]
    assert operator_events() == before


def test_links_come_in_pages_if_asked(api):
    def ends(page):
        return [(link["a"], link["b"]) for link in page["items"]]

    whole, pages = api.read("/links"), [api.read("/links", limit=2)]
    while pages[-1]["next"]:
        pages.append(api.read("/links", limit=2, after=pages[-1]["next"]))
    assert [link for page in pages for link in ends(page)] == ends(whole)
    assert (len(pages), whole["next"]) == (-(-len(ends(whole)) // 2), None)
    assert len(pages) > 1

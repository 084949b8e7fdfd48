"""Serial in, SQLite, optimise, pick, routes out: the real commands, a pseudo-terminal and HTTP."""

import subprocess
import sys

import pytest

from basestation.routing import Network
from basestation.routing.generate import museum_site
from rigs.processes import COMMAND, Rig, wait_for


def shares_by_path(routes):
    return {tuple(route["path"]): route["share"] for route in routes}


def sent_by_path(node):
    return {tuple(traffic["path"]): traffic["sent"] for traffic in node["traffic"]}


def assert_estimates_match(api, site):
    """Within five standard errors. Discovery spends its full 400 probes only on the links that matter."""
    samples = {frozenset((link["a"], link["b"])): link["samples"] for link in api.read("/links")["items"]}
    assert min(samples.values()) >= 32 and sum(count > 390 for count in samples.values()) >= len(site.sensors)
    found = Network.model_validate(api.read("/network"))
    ids = {node.id: f"{index:04x}" for index, node in enumerate(site.nodes)}
    assert {node.id for node in found.nodes} == set(ids.values())
    hops = {(hop.sender, hop.receiver): hop for hop in found.hops()}
    assert len(hops) == 2 * len(site.links)
    for true in site.hops():
        hop = hops[ids[true.sender], ids[true.receiver]]
        assert (hop.tx_uc, hop.rx_uc) == pytest.approx((true.tx_uc, true.rx_uc), rel=0.01)
        probes = min(400, samples[frozenset((hop.sender, hop.receiver))])
        assert hop.failure == pytest.approx(true.failure, abs=0.005 + 5 * (true.failure / probes) ** 0.5)


def assert_traffic_follows(rig, chosen):
    before = {node: sent_by_path(truth) for node, truth in rig.truth().items()}

    def enough_traffic():
        sent = {
            node: {path: count - before[node].get(path, 0) for path, count in sent_by_path(truth).items()}
            for node, truth in rig.truth().items()
        }
        return min(sum(counts.values()) for counts in sent.values()) >= 60 and sent

    for node, counts in wait_for(enough_traffic, "60 messages from each node").items():
        total = sum(counts.values())
        for path in counts.keys() | chosen[node].keys():
            assert counts.get(path, 0) == pytest.approx(chosen[node].get(path, 0) * total, abs=3)


def run_the_loop(rig, site):
    rig.simulate(site, speed=1200)
    api = rig.serve()
    api.wait_for_discovery()
    assert_estimates_match(api, site)

    job = api.optimise(paths=2, seconds=2)
    front = api.read(f"/optimisations/{job}/front", routes=True)
    assert "routes" not in api.read(f"/optimisations/{job}/front")["points"][0]
    deployment = api.deploy(job, "knee")
    chosen = {
        node: shares_by_path(routes) for node, routes in front["points"][front["knee"]]["routes"].items()
    }
    assert {node["state"] for node in deployment["nodes"].values()} == {"confirmed"}
    assert deployment["nodes"].keys() == chosen.keys() == rig.truth().keys()
    for node, truth in rig.truth().items():
        assert shares_by_path(truth["routes"]) == pytest.approx(chosen[node], abs=1e-4)
        assert not truth["on_trial"]
    assert_traffic_follows(rig, chosen)
    return job, front, deployment


def test_the_demo_site_and_a_restart(tmp_path):
    with Rig(tmp_path) as rig:
        job, front, deployment = run_the_loop(rig, museum_site())
        links = len(rig.api.read("/network")["links"])
        assert rig.station.terminate() == 0
        assert rig.simulator.terminate() == 0
        assert "Traceback" not in rig.station.output

        api = rig.serve()
        assert len(api.read("/network")["links"]) == links
        assert api.read(f"/optimisations/{job}/front", routes=True) == front
        assert api.read(f"/deployments/{deployment['id']}") == deployment


@pytest.mark.slow
def test_a_measured_network(tmp_path, field_data):
    with Rig(tmp_path) as rig:
        job, _, _ = run_the_loop(rig, Network.from_json((field_data / "networks/tutornet.json").read_text()))
        (tmp_path / "snapshot.json").write_text(rig.api.get(f"/optimisations/{job}/network").text)
        (tmp_path / "front.json").write_text(rig.api.get(f"/optimisations/{job}/front?routes=true").text)
    checker = [
        sys.executable,
        field_data / "check_front.py",
        tmp_path / "snapshot.json",
        tmp_path / "front.json",
    ]
    second_opinion = subprocess.run(checker, capture_output=True, text=True)
    assert second_opinion.returncode == 0, second_opinion.stderr


@pytest.mark.slow
def test_the_demo_warns_of_a_sensor_with_no_path_and_routes_the_rest(tmp_path):
    site = museum_site()
    stranded = site.sensors[-1].id
    links = tuple(link for link in site.links if stranded not in (link.a, link.b))
    (tmp_path / "site.json").write_text(site.model_copy(update={"links": links}).to_json())
    arguments = [
        "demo",
        "--exit",
        "--seconds",
        "1",
        "--listen",
        "127.0.0.1:0",
        "--network",
        tmp_path / "site.json",
    ]
    demo = subprocess.run([*COMMAND, *arguments], capture_output=True, text=True, timeout=120)
    assert demo.returncode == 0, demo.stderr
    assert f"not routed: {stranded}" in demo.stderr
    assert "knee" in demo.stdout
    assert "29 of 29 nodes confirmed: complete" in demo.stdout

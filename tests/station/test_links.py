"""What the station makes of counters, alarms and probes that come over the wire."""

import pytest

from basestation.rehearsal.bench import Bench
from basestation.station.mesh.looks import LOOKS
from tests.support.meshes import mesh

A_BASE = ("0000", "0001")


@pytest.fixture
def bench(tmp_path):
    """c, which talks a lot, can go through a or b. The nodes take no detours."""
    network = mesh(
        {"a-base": 0.01, "b-base": 0.01, "c-a": 0.01, "c-b": 0.01, "a-b": 0.01}, c={"messages": 10}
    )
    with Bench(
        tmp_path, network, evaluations=20, simulation={"released": True}, discovery_probes=800
    ) as bench:
        bench.discover().deploy(point="most-robust")
        bench.run(5)
        yield bench


def estimate(bench, key=A_BASE):
    return bench.station.mesh.snapshot().estimates[key]


def is_down(bench):
    return bench.station.mesh.links.records[A_BASE].down


def test_running_counters_sharpen_the_estimate_across_their_wrap(bench):
    before = estimate(bench)
    bench.run(300)
    after = estimate(bench)
    edges = bench.simulation.node("a").edges
    assert after.samples - before.samples == pytest.approx(edges[0].sent, rel=0.1)
    assert after.high - after.low < before.high - before.low
    assert after.low < 0.01 < after.high


def test_a_reset_of_the_counters_adds_no_phantom_samples(bench):
    bench.run(50)
    before = estimate(bench)
    bench.simulation.inject("reset-node a")
    bench.run(3)
    assert 0 <= estimate(bench).samples - before.samples < 40
    assert len(bench.events("node-reset")) == 1


def test_a_burst_does_not_take_a_link_down_or_condemn_it(bench):
    bench.run(300)
    bench.simulation.inject("kill-link a base for=150")
    bench.run(10)
    assert bench.simulation.totals.alarms
    assert not bench.events("link-down", "optimisation-queued")[1:]
    assert bench.events("link-worse")
    assert estimate(bench).failure < 0.02
    assert estimate(bench).samples > 2000


def test_a_link_that_weakens_is_not_probed_while_traffic_measures_it(bench):
    probes = bench.simulation.totals.link_probes
    bench.simulation.inject("link-failure a base 0.2")
    bench.run(60)
    assert bench.events("link-worse") and bench.simulation.totals.link_probes == probes


def test_a_dead_link_is_taken_down_and_earns_its_way_back_by_probes(bench):
    probes = bench.simulation.totals.link_probes
    bench.simulation.inject("kill-link a base for=3h")
    assert bench.run_until(lambda: is_down(bench)) < 10
    assert A_BASE not in [(link.a, link.b) for link in bench.station.mesh.snapshot().network.links]
    bench.deploy()
    bench.run_until(lambda: not is_down(bench), cycles=400)
    assert bench.cycles > 180
    # The probes that take it down and bring it back have all their looks, and the rest only one.
    assert bench.simulation.totals.link_probes - probes < 12 + 2 * (LOOKS - 1)
    assert estimate(bench).failure < 0.05
    assert len(bench.events("discovery-started")) == 1


def test_a_link_that_no_route_uses_is_probed_now_and_then(tmp_path):
    network = mesh({"a-base": 0.01, "b-base": 0.01, "a-b": 0.25})
    with Bench(tmp_path, network, probe_interval_cycles=20) as bench:
        bench.discover().simulation.inject("link-failure a b 0.01")
        assert estimate(bench, ("0001", "0002")).failure > 0.2
        bench.run(100)
        assert estimate(bench, ("0001", "0002")).failure < 0.04


def test_probes_see_a_link_that_fails_in_bursts_neither_as_mended_nor_as_dead(tmp_path):
    network = mesh({"a-base": 0, "b-base": 0, "a-b": 0.6})
    with Bench(tmp_path, network, simulation={"burst_seconds": 5}, probe_interval_cycles=5) as bench:
        rated = []
        for _ in range(20):
            bench.discover().run(5)
            link = bench.station.mesh.links.records["0001", "0002"]
            rated.append(1 if link.down else estimate(bench, ("0001", "0002")).failure)
        assert sum(0.1 < failure < 1 for failure in rated) >= 10


def test_routes_avoid_very_weak_links_unless_there_is_no_other_way(tmp_path):
    network = mesh({"a-base": 0.01, "b-a": 0.01, "b-base": 0.5, "c-a": 0.4})
    with Bench(tmp_path, network, evaluations=20) as bench:
        job = bench.discover().optimise()
        for point in bench.station.jobs.document(job, "front")["points"]:
            routes = bench.station.jobs.routes(job, point["id"])
            assert [route.path for route in routes["0002"]] == [("0002", "0001", "0000")]
            assert [route.path for route in routes["0003"]] == [("0003", "0001", "0000")]


def test_probing_dear_links_leaves_enough_to_find_a_dead_one_back(tmp_path):
    """Four of x's links worsen at once, and probing any one takes most of what x may spend."""
    network = mesh({f"{relay}-{end}": 0.01 for relay in "abcde" for end in ("base", "x")})
    with Bench(tmp_path, network, simulation={"released": True}) as bench:
        links = bench.discover().station.mesh.links
        x = bench.station.mesh.nodes.records["0002"]
        dead, *dear = (links.records[key] for key in sorted(links.records) if x.id in key)
        x.capacity_uah = round(100 * links.cost_uc(dead.a, dead.b) / 2 / 3600 / 0.7e-5)
        for link in dear:
            links._watch(link)
        bench.run(3)
        links._take_down([dead], "its other end was off")
        bench.run_until(lambda: not dead.down, cycles=200)

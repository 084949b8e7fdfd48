from collections import Counter
from itertools import combinations, pairwise

import pytest

from basestation.errors import ConflictError
from basestation.routing import link_key
from basestation.routing.generate import random_network
from basestation.station.mesh.looks import LOOKS, as_one, pooled
from basestation.station.state.context import node_id
from firmware_protocol.packets import EVERY_NODE, ProbeResult, Survey
from tests.support.meshes import mesh
from tests.support.rollouts import BASE, LINKS, A, B, C, D, Site


def links_of(site):
    return {(link.a, link.b) for link in site.station.mesh.snapshot().network.links}


ALL_LINKS = {(BASE, A), (BASE, B), (A, B), (A, C), (B, C), (C, D)}


def test_with_no_loss_it_takes_one_flood_and_asks_each_node_once_a_look(tmp_path):
    with Site(tmp_path).discover() as site:
        assert links_of(site) == ALL_LINKS
        assert [bool(downlink.path) for downlink in site.sent].count(False) == 1 and site.seconds < 50
        whole = [survey.node for survey in site.packets(Survey) if survey.neighbour == EVERY_NODE]
        assert sorted(whole) == sorted([0, 1, 2, 3, 4] * LOOKS + [EVERY_NODE])
        site.run(30)
        assert site.simulation.totals.surveys == 5 * LOOKS


@pytest.mark.parametrize("seed", range(4))
def test_lost_answers_are_asked_for_again_and_nobody_probes_twice(tmp_path, seed):
    network = random_network(20, 6, seed)
    faults = ["radio-loss 20%", "radio-corruption 10%", "radio-duplication 20%"]
    with Site(tmp_path, network, faults, seed=seed).discover() as site:
        assert site.station.discovery.latest.missing == []
        assert len(links_of(site)) == len(network.links)
        assert site.simulation.totals.surveys == 21 * LOOKS
        # Beyond the probes, a link has carried some of the answers.
        carried = Counter()
        for sensor in site.simulation.nodes.values():
            for other, edge in sensor.edges.items():
                carried[link_key(node_id(sensor.address), node_id(other))] += edge.sent
        assert all(link.sent <= 400 + carried[key] for key, link in site.station.mesh.links.records.items())


def test_most_probes_go_to_the_links_that_lead_to_the_base(tmp_path):
    network = mesh({f"{a}-{b}": 0 for a, b in combinations(["base", *"abcdefg"], 2)})
    with Site(tmp_path, network).discover() as site:
        probes = {key: link.sent for key, link in site.station.mesh.links.records.items()}
        assert all(sent >= 400 for key, sent in probes.items() if BASE in key)
        assert sum(sent < 100 for sent in probes.values()) >= 7 and len(probes) == 28


def test_where_radios_sleep_each_node_sends_all_its_probes_in_one_look(tmp_path):
    with Site(tmp_path, mesh(LINKS, a={"relay_uc": 2000})).discover() as site:
        assert [survey.probes for survey in site.packets(Survey) if survey.neighbour == EVERY_NODE] == [1] + [
            32
        ] * 5
        assert max(each.failure for each in site.station.mesh.snapshot().estimates.values()) < 0.01


def test_links_that_fail_in_bursts_are_not_taken_for_good_ones(tmp_path):
    """One look, from either end, sees about half of these 28 as perfect and the rest as dead."""
    good = {f"{node}-base": 0 for node in "abcdefgh"}
    network = mesh(good | {f"{a}-{b}": 0.5 for a, b in combinations("abcdefgh", 2)})
    with Site(tmp_path, network, simulation={"burst_seconds": 5}).discover() as site:
        rated = [
            each.failure for key, each in site.station.mesh.snapshot().estimates.items() if BASE not in key
        ]
        assert len(rated) >= 26 and sum(failure < 0.05 for failure in rated) <= 1
        assert sum(rated) / len(rated) == pytest.approx(0.5, abs=0.12)
        assert not site.events("link-down", "link-worse", "link-better")


@pytest.mark.parametrize(
    ("looks", "count"),
    [
        ([(8, 0)] * 7 + [(8, 1), (336, 3)], (400, 4)),
        ([(8, 4), (8, 1), (7, 5), (40, 10)], (63, 20)),
        # Our firmware stops after five failures.
        ([(8, 0), (5, 5), (8, 0), (336, 0)], (100, 25)),
    ],
)
def test_looks_are_added_up_if_they_agree_and_otherwise_count_alike(looks, count):
    assert pooled(looks) == pytest.approx(count)


def test_a_links_cost_is_the_mean_over_the_probes_with_its_last_profile():
    looks = [ProbeResult(1, 0, 8, 0, 4000, 4000), ProbeResult(1, 1, 8, 0, 2000, 1000)]
    assert as_one([*looks, ProbeResult(1, 1, 24, 1, 1000, 1000)]) == ProbeResult(1, 1, 40, 1, 1250, 1000)


def test_a_later_discovery_adds_to_what_was_known_unless_the_link_has_changed(tmp_path):
    with Site(tmp_path).discover() as site:
        site.inject("link-failure a b 0.5")
        site.station.discovery.start("a test asks")
        estimates = site.discover().station.mesh.snapshot().estimates
        assert estimates[A, B].failure > 0.3 and estimates[BASE, A].samples >= 795


def test_routes_planned_straight_after_it_rest_on_all_of_its_probes(tmp_path):
    with Site(tmp_path, mesh({"a-base": 0.05, "b-a": 0.05})).discover() as site:
        known = site.station.mesh
        assert known.snapshot().estimates == known.links.estimate_all()
        assert min(each.samples for each in known.snapshot().estimates.values()) >= 400


def test_nodes_that_share_a_neighbour_never_probe_at_once_and_progress_only_rises(tmp_path):
    network = mesh({f"n{each + 1}-{f'n{each}' if each else 'base'}": 0 for each in range(9)})
    with Site(tmp_path, network) as site:
        discovery, progress, most_at_once = site.station.discovery, [], 0
        site.run_until(lambda: discovery.running)
        while discovery.running:
            progress.append(discovery.progress)
            site.sent.clear()
            site.step()
            asked = sorted(survey.node for survey in site.packets(Survey))
            assert all(b - a > 2 for a, b in pairwise(asked))
            most_at_once = max(most_at_once, len(asked))
        assert most_at_once > 1
        assert progress == sorted(progress) and progress[0] == 0 and progress[-1] > 0.8
        assert discovery.cost_mah == pytest.approx((17 * 32 + 17 * 336) * 160 / 3.6e6)


@pytest.mark.parametrize("steps", [1, 2, 4, 6])
@pytest.mark.parametrize("victim", ["station", "gateway"])
def test_it_survives_a_restart(tmp_path, steps, victim):
    with Site(tmp_path) as site:
        for _ in range(steps):
            site.step(0.5)
        site.restart() if victim == "station" else site.inject("reset-gateway")
        site.discover()
        assert links_of(site) == ALL_LINKS and site.station.discovery.latest.id == 1
        assert site.cycles < 1


def test_it_waits_for_a_sleeping_node(tmp_path):
    with Site(tmp_path, faults=["sleepy d"]) as site:
        site.crash()
        site.run(0.1)
        site.start()
        site.discover()
        assert site.station.discovery.latest.missing == []
        assert site.station.mesh.nodes.records[D].surveyed and site.cycles < LOOKS + 1


def test_a_dead_node_is_named_and_does_not_hold_up_a_later_discovery(tmp_path):
    with Site(tmp_path).discover() as site:
        site.inject("kill-node d")
        site.station.discovery.start("a test asks")
        assert site.run_until(lambda: not site.station.discovery.running) < 1
        assert site.station.discovery.latest.missing == [D]
        assert links_of(site) == ALL_LINKS - {(C, D)}
        assert f"No full answer from {D}" in site.events("discovery-done")[-1].message


def test_a_node_that_is_heard_but_dies_before_it_answers_is_given_up_and_surveyed_when_it_is_back(tmp_path):
    with Site(tmp_path, faults=["at=0.95s kill-node d for=20m"]).discover() as site:
        assert site.station.discovery.latest.missing == [D] and site.cycles < 10
        site.run_until(lambda: D in site.station.mesh.snapshot().routable, cycles=25)
        assert site.station.discovery.latest.id == 1


def test_a_later_discovery_finds_new_links_and_drops_those_that_have_gone(tmp_path):
    with Site(tmp_path, mesh(LINKS | {"d-b": 0}), faults=["kill-link d b"]).discover() as site:
        assert links_of(site) == ALL_LINKS
        site.inject("restore-link d b", "kill-link a b")
        first = site.station.discovery.start("a test asks")
        assert site.station.discovery.start("it asks again") is first
        site.discover()
        assert links_of(site) == ALL_LINKS - {(A, B)} | {(B, D)}


def test_a_gateway_alone_finishes_with_nothing(tmp_path):
    with Site(tmp_path, faults=[f"kill-node {node}" for node in "abcd"]).discover() as site:
        assert (
            not links_of(site)
            and [survey.node for survey in site.packets(Survey)] == [EVERY_NODE] + [0] * LOOKS
        )


def test_it_needs_a_gateway(tmp_path):
    with Site(tmp_path) as site, pytest.raises(ConflictError, match="not connected"):
        site.station.discovery.start("a test asks")

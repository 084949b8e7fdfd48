"""What the station does because radios collide and must listen, against the simulator."""

from collections import Counter

import pytest

from basestation.daemon.notices import _of_mesh
from basestation.rehearsal.bench import ACTOR
from basestation.routing import Constraints, optimise
from basestation.routing.advice.model import AdviceRequest
from basestation.routing.generate import random_network
from basestation.routing.network import MICROCOULOMBS_PER_MAH, YEAR_SECONDS
from basestation.routing.relay_costs import with_relay_costs
from basestation.station.mesh.lost_acks import LostAcks
from basestation.station.planning.advice import find_advice, make_advice_task
from basestation.store.documents import Policy
from tests.support.meshes import mesh
from tests.support.rollouts import LINKS, THROUGH_A, THROUGH_B, A, C, Site


class AutomaticSite(Site):
    def _work(self):
        super(Site, self)._work()


@pytest.fixture
def busy_site(tmp_path, request):
    network = random_network(10, 5, 1)
    with AutomaticSite(tmp_path, network, evaluations=10, simulation={"released": request.param}) as site:
        site.discover().station.closed_loop.set_policy(Policy(mode="knee"), ACTOR)
        site.run(15)
        assert len(site.events("deployment-started")) == 1
        yield site


def is_called_congested(site):
    return "congestion" in [notice.code for notice in _of_mesh(site.station)]


@pytest.mark.parametrize("busy_site", [True, False], indirect=True, ids=["released", "current"])
def test_congestion_is_named_blames_no_link_and_brings_no_push(busy_site):
    site = busy_site
    site.inject("congestion 50% for=50m")
    site.run(45)
    assert is_called_congested(site)
    snapshot = site.station.mesh.snapshot()
    assert max(estimate.failure for estimate in snapshot.estimates.values()) < 0.1 and not snapshot.broken
    site.run(45)
    assert not is_called_congested(site) and site.events("congestion-over")
    assert len(site.events("deployment-started")) == 1


@pytest.mark.slow
@pytest.mark.parametrize("busy_site", [True], indirect=True)
def test_a_relay_that_dies_in_congestion_is_still_routed_round(busy_site):
    site = busy_site
    site.inject("congestion 40%")
    site.run_until(lambda: is_called_congested(site))
    paths = [route.path for table in site.truth().values() for route in table]
    ((relay, _),) = Counter(node for path in paths for node in path[1:-1]).most_common(1)
    site.inject(f"kill-node {relay}")
    site.run_until(lambda: len(site.events("deployment-started")) == 2, cycles=90)
    assert not site.station.mesh.snapshot().silent_relays and is_called_congested(site)


@pytest.mark.parametrize("busy_site", [True], indirect=True)
def test_links_that_have_all_worsened_are_not_taken_for_congestion(busy_site):
    busy_site.inject("radio-loss 30%")
    busy_site.run(50)
    assert not busy_site.events("congestion")
    assert max(each.failure for each in busy_site.station.mesh.snapshot().estimates.values()) > 0.2


def test_one_sensor_whose_links_all_worsen_is_not_probed_for_congestion(tmp_path):
    network = mesh({f"{relay}-{end}": 0.01 for relay in "abcd" for end in ("base", "x")}, x={"messages": 10})
    with AutomaticSite(tmp_path, network, evaluations=10) as site:
        site.discover().station.closed_loop.set_policy(Policy(mode="most-robust"), ACTOR)
        site.run(15)
        probes = site.simulation.totals.link_probes
        for relay in "abcd":
            site.inject(f"link-failure x {relay} 0.4")
        site.run(40)
        assert len(site.events("link-worse")) >= 4
        assert site.simulation.totals.link_probes == probes


@pytest.mark.parametrize("busy_site", [True], indirect=True)
def test_congestion_is_one_notice_with_its_lost_acknowledgements_and_with_its_cause(busy_site):
    site = busy_site
    site.inject("congestion 40%")
    site.run_until(lambda: is_called_congested(site))
    site.inject("ack-loss 20%")
    site.run_until(site.station.mesh.links.arrivals.unacknowledged)
    site.run(2)
    assert [notice.code for notice in _of_mesh(site.station)] == ["congestion"]
    site.inject(f"chatter {A} 10")
    site.run_until(lambda: site.station.health.problems)
    (notice,) = _of_mesh(site.station)
    assert notice.code == "flooding" and "congested" in notice.message


def test_a_stray_success_does_not_bring_a_link_back(tmp_path):
    with Site(tmp_path, simulation={"released": True}).discover() as site:
        site.roll_out(THROUGH_A)
        site.inject("kill-link c a")
        site.run_until(lambda: site.station.mesh.links.records[A, C].down)
        site.inject("link-failure c a 0.95")
        site.roll_out(THROUGH_B)
        probes = site.simulation.totals.link_probes
        site.run(130)
        assert not site.events("link-up")
        assert site.simulation.totals.link_probes - probes < 15


@pytest.mark.parametrize(("fault", "truly_lost"), [("ack-loss 10%", 0.1), ("radio-loss 10%", 0.19)])
def test_a_lost_acknowledgement_is_not_forecast_as_a_lost_message(tmp_path, fault, truly_lost):
    network = mesh({"a-base": 0.1}, a={"messages": 20})
    with Site(tmp_path, network, [fault], simulation={"released": True}).discover() as site:
        site.roll_out({A: THROUGH_A[A]})
        site.run(70)
        snapshot = site.station.mesh.snapshot()
        assert 1 - snapshot.held_outlook.delivery == pytest.approx(truly_lost, abs=0.025)


@pytest.mark.parametrize(("gaps", "is_upset", "part"), [(1, False, 0.25), (4, False, 1), (1, True, 1)])
def test_failures_spread_too_thin_to_show_on_any_link_are_weighed_against_gaps(gaps, is_upset, part):
    acks = LostAcks()
    for cycle in range(600):
        acks.on_failures(4)
        acks.on_cycle(cycle, missing=gaps * cycle, is_upset=is_upset)
    assert acks.part_lost == pytest.approx(part, abs=0.01)


def years_of(drain_uc):
    return 1000 * MICROCOULOMBS_PER_MAH / drain_uc * 60 / YEAR_SECONDS


def test_only_a_node_that_relays_pays_for_it_and_the_forecast_knows(tmp_path):
    network = mesh(LINKS, **{node: {"relay_uc": 2000} for node in "abcd"})
    with Site(tmp_path, network).discover() as site:
        site.roll_out(THROUGH_A)
        site.run(35)
        before = {node: sensor.charge_uc for node, sensor in site.simulation.nodes.items()}
        start = site.cycles
        site.run(50)
        forecast = site.station.mesh.snapshot().years_left
        for node, sensor in site.simulation.nodes.items():
            drain_uc = (before[node] - sensor.charge_uc) / (site.cycles - start)
            assert (drain_uc > 2000) == (node in (A, C))
            assert forecast[node] == pytest.approx(years_of(drain_uc), rel=0.03)


@pytest.mark.parametrize(
    ("weak", "drain_uc"),
    [("b", 2300 + 100 + 2 * 160), ("c", (2300 + 100 + 160) / 0.3)],
    ids=["a relay that others can do without", "the only way for another"],
)
def test_the_search_spares_a_weak_battery_what_relaying_costs_if_it_can(weak, drain_uc):
    nodes = {node: {"relay_uc": 2000} for node in "abcd"}
    network = mesh(LINKS, **nodes | {weak: {"relay_uc": 2000, "charge_mah": 300}})
    priced = with_relay_costs(network, Constraints())
    point = optimise(priced, evaluations=10, forecast_on=network).points[0]
    assert point.forecast.lifetime_years == pytest.approx(years_of(drain_uc), rel=0.01)
    assert point.lifetime_years == pytest.approx(years_of(drain_uc), rel=0.01)


def test_advice_starts_from_routes_that_spare_a_weak_battery_too(tmp_path):
    nodes = {node: {"relay_uc": 20000} for node in "abcd"}
    with Site(
        tmp_path, mesh(LINKS, **nodes | {"b": {"relay_uc": 20000, "charge_mah": 600}})
    ).discover() as site:
        task = make_advice_task(
            site.station.context, site.station.mesh, AdviceRequest(kinds=["mains"], changes=1)
        )
    advice = find_advice(task, lambda: False)
    assert advice.unchanged.lifetime_years > 0.95 * years_of(20000 + 300 + 100 + 2 * 160)


@pytest.mark.parametrize(("costs", "part"), [({"relay_uc": 0}, 1e-5), ({}, 1e-3)], ids=["stated", "unstated"])
def test_a_table_costs_what_the_node_says_or_else_the_setting(tmp_path, costs, part):
    network = mesh(LINKS, **dict.fromkeys("abcd", costs))
    with Site(tmp_path, network, simulation={"table_cost": 1e-5}).discover() as site:
        site.restart()
        site.run(1)
        assert site.plan(THROUGH_A).cost_mah == pytest.approx(4 * 1000 * part)

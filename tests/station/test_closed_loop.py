"""Triggers and policy together, through the wire, with nodes that lose a message when a hop fails."""

import pytest

from basestation.rehearsal.bench import Bench
from basestation.routing.generate import museum_site
from basestation.station.planning.job_queue import REQUEST
from basestation.store.documents import OptimisationRequest, Policy
from rigs.experiments import check_forecasts, kill_busiest_link, noisy_spell, under_policy
from rigs.truth import true_delivery
from tests.support.meshes import mesh

RELEASED = {"released": True}
# Three relays, and three sensors that each hear all of them.
LINKS = {
    f"{a}-{b}": 0.01 for a, far in (("base", "abc"), ("a", "xyz"), ("b", "xyz"), ("c", "xyz")) for b in far
}


@pytest.fixture
def bench(tmp_path):
    with Bench(tmp_path, mesh(LINKS), evaluations=30, simulation=RELEASED, cooldown_cycles=100) as bench:
        yield bench


def jobs(bench):
    return [
        bench.station.jobs.get(event.details["optimisation"]) for event in bench.events("optimisation-queued")
    ]


def pushes(bench):
    return len(bench.events("deployment-started"))


def test_under_manual_nothing_happens_until_an_operator_deploys(bench):
    bench.discover().run(100)
    assert not jobs(bench)
    job = bench.optimise()
    bench.run(5)
    assert bench.station.closed_loop.awaiting_decision.id == job
    assert not pushes(bench)
    bench.deploy(job)
    assert bench.station.closed_loop.awaiting_decision is None


def test_under_manual_a_failure_brings_one_front_and_a_recommendation(bench):
    bench.discover().deploy()
    bench.simulation.inject("kill-link a base")
    bench.run(90)
    assert [job.cause for job in jobs(bench)] == ["request", "failure"]
    assert bench.station.closed_loop.awaiting_decision.recommendation.reason.startswith(
        "link 0000-0001 is down; delivery goes from"
    )
    assert pushes(bench) == 1


def test_a_dead_relay_is_routed_round(bench):
    under_policy(bench)
    bench.simulation.inject("kill-node a")
    bench.run(60)
    living = [sensor for sensor in bench.simulation.nodes.values() if sensor.alive]
    assert not [
        hop for sensor in living for path in sensor.keeper.table for hop in path.hops if hop.node == 1
    ]
    assert bench.station.deployments.current.state == "complete"
    assert len(bench.events("discovery-started")) == 1


def test_a_new_node_gets_routes(bench):
    bench.simulation.inject("kill-node z for=20m")
    under_policy(bench)
    bench.run(30)
    assert [job.cause for job in jobs(bench)] == ["policy", "new-node"]
    assert bench.simulation.node("z").keeper.flash.content


def test_a_link_that_weakens_is_left_because_data_is_being_lost(bench):
    under_policy(bench)
    bench.run(20)
    bench.simulation.inject("link-failure a base 0.45")
    assert true_delivery(bench.simulation) < 0.9
    bench.run(70)
    assert true_delivery(bench.simulation) > 0.97
    assert bench.events("deployment-started")[-1].actor == "policy"


def test_a_battery_that_drains_early_shifts_the_load_after_the_cool_down(bench):
    under_policy(bench, "longest-life")
    bench.simulation.node("a").charge_uc *= 0.5
    bench.run(80)
    assert [job.cause for job in jobs(bench)] == ["policy"]
    short = bench.station.mesh.snapshot().years_left["0001"]
    bench.run(90)
    assert [job.cause for job in jobs(bench)] == ["policy", "drift"] and pushes(bench) == 2
    bench.run(110)
    assert pushes(bench) == 2
    assert bench.station.mesh.snapshot().years_left["0001"] > 1.2 * short


def test_discovery_is_repeated_once_when_much_of_the_mesh_is_lost(bench):
    under_policy(bench)
    for node in "xy":
        bench.simulation.inject(f"kill-node {node}")
    bench.run(300)
    assert [event.message for event in bench.events("discovery-started")[1:]] == [
        "Discovery started: 2 of 6 sensors are silent or have no path to the base."
    ]


def test_a_change_of_policy_moves_the_mesh_and_survives_a_crash(tmp_path):
    with Bench(tmp_path, museum_site(), evaluations=30) as bench:
        under_policy(bench, "most-robust")
        robust = bench.station.mesh.snapshot().held_outlook
        bench.station.closed_loop.set_policy(Policy(mode="longest-life"), "test")
        bench.restart()
        bench.run(10)
        assert bench.station.mesh.snapshot().held_outlook.lifetime_years > 1.1 * robust.lifetime_years


def test_forecasts_of_lifetime_and_loss_come_true_on_weak_links(tmp_path):
    weak = mesh({"a-base": 0.1, "b-a": 0.2, "c-a": 0.2, "d-b": 0.2, "d-c": 0.1, "e-d": 0.2})
    run = check_forecasts(tmp_path, weak, seed=0, life_cycles=1000, evaluations=20, released=True)
    assert run.forecast_death_cycle == pytest.approx(run.death_cycle, rel=0.02)
    assert abs(run.z) < 3


def test_delivery_recovers_from_the_loss_of_the_busiest_link(tmp_path):
    run = kill_busiest_link(
        tmp_path, museum_site(), 0, "knee", evaluations=60, settle_cycles=10, watch_cycles=30
    )
    assert run.worst < run.before - 0.05
    assert run.cycles_to_within_a_point_of(run.allowed_at_best) is not None


@pytest.mark.slow
def test_noisy_links_cause_no_discovery_and_hardly_a_push(bench):
    under_policy(bench)
    noisy_spell(bench, hours=24, seed=0)
    assert len(bench.events("discovery-started")) == 1
    assert pushes(bench) <= 2


def test_a_dead_node_stays_dead_when_its_links_go_later(bench):
    under_policy(bench)
    bench.simulation.inject("kill-node z")
    bench.run(60)
    before = bench.station.mesh.snapshot().held_outlook
    bench.station.discovery.start("a test asks")
    bench.discover()
    assert "0006" in bench.station.mesh.snapshot().absent
    assert bench.station.mesh.snapshot().held_outlook.delivery == pytest.approx(before.delivery, abs=0.01)


def test_a_ban_is_obeyed_however_soon_changes_are_undone(bench):
    under_policy(bench)
    bench.station.context.record.link_changes = bench.station.context.record.link_recoveries = 1000
    bench.station.mesh.inventory.update({"0001": {"never_relay": True}}, "test")
    bench.run(10)
    assert pushes(bench) == 2


def test_an_outage_that_loses_much_data_is_mended_on_a_site_where_changes_pass(tmp_path):
    """The link's good past must not count against the push twice: in the gain, and again in the time."""
    with Bench(tmp_path, mesh(LINKS), evaluations=10, simulation=RELEASED, table_cost=1e-4) as bench:
        under_policy(bench)
        site = bench.station.context.record
        site.link_changes, site.link_recoveries = 30, 1
        for link in bench.station.mesh.links.records.values():
            link.past_cycles, link.past_failure, link.past_uc = 500, 0.01, 160
        bench.simulation.inject("kill-link a base")
        bench.run(20)
        assert true_delivery(bench.simulation) > 0.97


def test_a_loss_that_was_not_acted_on_is_still_a_reason_to_deploy(bench):
    bench.discover().deploy(point="longest-life")
    bench.simulation.inject("link-failure a base 0.45")
    bench.run(70)
    job = bench.optimise()
    assert bench.station.closed_loop.awaiting_decision.id == job
    plan = bench.station.jobs.plan(job, bench.station.jobs.get(job).recommendation.point)
    assert plan.after.delivery > plan.before.delivery + 0.05


def test_a_repair_does_not_wait_for_an_operators_long_search(bench):
    under_policy(bench)
    long = bench.station.jobs.submit(OptimisationRequest(seconds=3600), "test", REQUEST, "a test asks")
    bench.simulation.inject("kill-link a base")
    bench.run(20)
    assert true_delivery(bench.simulation) > 0.97
    assert long.state == "running"


def test_a_front_whose_verdict_a_crash_lost_is_weighed_after_it(bench):
    job = bench.station.jobs.get(bench.discover().optimise())
    job.recommendation = None
    bench.database.save([job])
    bench.restart()
    bench.run(3)
    assert bench.station.closed_loop.awaiting_decision.id == job.id


def test_when_several_links_worsen_the_idle_ones_are_probed_before_routes_move_onto_them(tmp_path):
    """x and y talk through a and b. Their idle links to c have gone bad too; those to d have not."""
    near = dict.fromkeys(("a-base", "b-base", "c-base", "d-base"), 0.01)
    far = {"x-a": 0.01, "y-b": 0.01, "x-c": 0.03, "y-c": 0.03, "x-d": 0.1, "y-d": 0.1}
    network = mesh(near | far, x={"messages": 5}, y={"messages": 5})
    with Bench(tmp_path, network, evaluations=20, simulation=RELEASED, paths=1) as bench:
        under_policy(bench, "most-robust")
        for link in ("x a", "y b", "x c", "y c"):
            bench.simulation.inject(f"link-failure {link} 0.4")
        bench.run(90)
        assert len(bench.events("links-probed")) == 1
        assert pushes(bench) == 2
        assert {bench.simulation.node(node).keeper.table[0].hops[0].node for node in "xy"} == {4}

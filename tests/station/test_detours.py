"""The station with nodes that detour and hold readings, alone and mixed with released ones."""

from collections import Counter
from itertools import pairwise

import pytest

from basestation.facade.deployments import plan_view
from basestation.rehearsal.bench import FIRST_TIME, Bench
from basestation.rehearsal.replay import Meter, replay
from basestation.routing.generate import museum_site
from basestation.station.mesh.weak_spots import aftermath
from basestation.store.documents import Policy
from basestation.store.queries import ReadingFilter
from basestation.store.records import ReadingRecord
from basestation.surveys.trace import Step
from rigs.experiments import check_forecasts, under_policy
from tests.support.meshes import mesh

A, B, C, D = "0001", "0002", "0003", "0004"
KITE = {"a-base": 0.01, "b-base": 0.01, "c-a": 0.01, "c-b": 0.01, "d-c": 0.01}
THREE_RELAYS = {f"{relay}-{end}": 0.01 for end in ("base", *"uvwxyz") for relay in "abc"}


@pytest.fixture
def taken():
    """When each reading was truly taken."""
    return {}


@pytest.fixture
def bench(tmp_path, taken):
    def note(origin, seconds):
        taken[f"{origin.node:04x}", origin.boot_id, origin.sequence] = FIRST_TIME + seconds

    with Bench(tmp_path, mesh(KITE), evaluations=10, simulation={"on_reading": note}) as bench:
        under_policy(bench)
        yield bench


def stored(bench):
    bench.station.context.writes.flush()
    readings = bench.database.load(ReadingRecord)
    times = {(each.node, each.boot_id, each.sequence): each.time for each in readings}
    assert len(times) == len(readings), "a reading is stored twice"
    return times


def pushes(bench):
    return len(bench.events("deployment-started")) - 1


def spares(bench):
    return {node: len(state["spares"]) for node, state in bench.simulation.state()["nodes"].items()}


def test_readings_held_through_an_outage_are_stored_once_at_their_true_times(bench, taken):
    bench.simulation.inject("kill-link d c for=35m")
    bench.run(45)
    assert stored(bench) == pytest.approx(taken, abs=0.1, rel=0)
    assert not pushes(bench)
    in_order = list(bench.station.readings.in_order_of_time(ReadingFilter()))
    assert [each.time for each in in_order] == sorted(stored(bench).values())
    assert [each.id for each in in_order] != sorted(each.id for each in in_order)


def test_copies_are_stored_once_however_late_they_come_and_whatever_restarts(tmp_path, taken):
    """d talks so much that a copy which c has held is far behind the window of sequence numbers."""
    network = mesh(KITE, d={"messages": 8})
    options = {"on_reading": lambda origin, _: taken.update({origin: 0}), "store_bytes": 8000}
    with Bench(tmp_path, network, evaluations=10, simulation=options) as bench:
        under_policy(bench)
        bench.simulation.inject("ack-loss 0.3 for=30m")
        for number in range(30):
            bench.run(1)
            if number % 7 == 3:
                bench.restart()
        assert bench.station.packets.duplicates
        for relay in "ab":
            bench.simulation.inject(f"kill-link c {relay} for=15m")
        bench.run(10)
        bench.simulation.inject("reset-node d")
        bench.run(15)
        bench.restart()
        bench.run(30)
        assert len(stored(bench)) == bench.simulation.totals.delivered == len(taken)


def test_what_overflows_is_counted_and_told_of(bench, taken):
    bench.run(2)
    bench.simulation.inject("kill-link d c for=50m")
    bench.run(125)
    lost = len(taken) - len(stored(bench))
    assert bench.station.mesh.nodes.records[D].overflowed == lost == 8
    assert [(e.details["nodes"], e.details["readings"]) for e in bench.events("readings-dropped")] == [
        ([D], 8)
    ]


def test_only_nodes_that_can_detour_are_sent_spares_and_a_reflashed_one_is_followed(tmp_path):
    with Bench(tmp_path, mesh(KITE | {"a-b": 0.01}), evaluations=10, simulation={"released": ["b"]}) as bench:
        under_policy(bench)
        assert bench.station.deployments.current.state == "complete"
        assert spares(bench)[A] and not spares(bench)[B]
        assert [node.id for node in bench.station.mesh.snapshot().network.sensors if not node.detours] == [B]
        routes = bench.simulation.state()["nodes"][A]["routes"]
        bench.simulation.inject("reflash a released")
        bench.run(5)
        assert not spares(bench)[A] and bench.simulation.state()["nodes"][A]["routes"] == routes
        assert bench.station.deployments.current.state == "complete"


def test_a_rollback_brings_back_the_spares_too(bench):
    first = bench.simulation.state()["nodes"]
    bench.station.closed_loop.set_policy(Policy(), "test")
    bench.station.mesh.inventory.ban(C, B, True, "test")
    bench.deploy()
    assert spares(bench)[A] == 0 < len(first[A]["spares"])
    bench.station.mesh.inventory.ban(C, B, False, "test")
    bench.station.deployments.start(bench.station.deployments.plan_rollback(1), "test", "a test asks")
    bench.finish_deployment()
    assert bench.simulation.state()["nodes"][A]["spares"] == first[A]["spares"]


def test_a_link_that_is_dead_for_hours_costs_no_reading_no_probe_and_no_push(bench):
    meter, probes = Meter(bench.simulation), bench.simulation.totals.link_probes
    bench.simulation.inject("kill-link a base for=4h")
    bench.run(200)
    assert bench.station.mesh.snapshot().broken == ["link 0000-0001 is down"]
    bench.run(100)
    assert not bench.station.mesh.snapshot().broken
    assert (meter.delivery, bench.simulation.totals.link_probes, pushes(bench)) == (1, probes, 0)


@pytest.mark.slow
def test_a_change_that_lasts_is_followed_once_it_has_paid_for_the_tables(tmp_path):
    with Bench(tmp_path, mesh(THREE_RELAYS), evaluations=10, table_cost=2e-5) as bench:
        under_policy(bench)
        # As on a site where nothing has ever lasted.
        bench.station.context.record.link_changes = bench.station.context.record.link_recoveries = 1000
        bench.simulation.inject("kill-link a base")
        bench.run_until(lambda: bench.events("recommendation"), cycles=1000)
        assert "not worth it yet" in bench.events("recommendation")[0].message
        before = bench.station.mesh.snapshot().held_outlook.lifetime_years
        bench.run_until(lambda: bench.station.deployments.current.id == 2, cycles=20_000)
        bench.finish_deployment()
        assert bench.station.mesh.snapshot().held_outlook.lifetime_years > 1.05 * before


@pytest.mark.parametrize(("fault", "pushed"), [("kill-node a for=40m", 0), ("kill-node a", 1)])
def test_a_push_that_wins_only_life_waits_to_see_whether_the_change_lasts(tmp_path, fault, pushed):
    with Bench(tmp_path, mesh(THREE_RELAYS), evaluations=10, cooldown_cycles=50) as bench:
        under_policy(bench)
        bench.simulation.inject(fault)
        bench.run(40)
        assert "may pass" in bench.events("recommendation")[-1].message and not pushes(bench)
        bench.run(60)
        assert pushes(bench) == pushed


@pytest.mark.slow
def test_a_first_estimate_that_proves_far_wrong_is_acted_on_once_it_has_cost_a_push_and_its_undoing(tmp_path):
    """Discovery saw a's link at its best. With batteries this small, a table costs an hour or two."""
    small = {node: {"charge_mah": 20} for node in "abcuvwxyz"}
    with Bench(tmp_path, mesh(THREE_RELAYS, **small), evaluations=10) as bench:
        under_policy(bench)
        # As on a site where nothing has ever lasted.
        bench.station.context.record.link_changes = bench.station.context.record.link_recoveries = 1000
        bench.simulation.inject("link-failure a base 0.7")
        cycles = bench.run_until(lambda: bench.station.deployments.current.id == 2, cycles=1400)
        assert cycles > 700 and "lifetime is" in bench.events("optimisation-queued")[1].message


def test_searches_for_links_that_come_and_go_grow_rare_while_they_find_nothing(tmp_path):
    with Bench(tmp_path, mesh(KITE), evaluations=10, cooldown_cycles=10) as bench:
        under_policy(bench)
        for _ in range(90):
            bench.station.context.record.triggers.improved_link = "a link has improved"
            bench.run(1)
        cycles = [event.cycle for event in bench.events("optimisation-queued")]
        assert [round(later - earlier, -1) for earlier, later in pairwise(cycles)] == [10, 20, 40]
        bench.station.mesh.inventory.update({B: {"priority": True}}, "test")
        bench.run(12)
        assert len(bench.events("optimisation-queued")) == 5


@pytest.mark.parametrize("released", [True, False])
def test_sensors_behind_a_silent_relay_stay_in_the_plan(tmp_path, released):
    """All is sent through a, though c could reach b. d can reach only c, and e only d."""
    network = mesh(KITE | {"c-b": 0.1, "e-d": 0.01})
    with Bench(tmp_path, network, evaluations=10, simulation={"released": True}) as bench:
        bench.discover().station.mesh.inventory.update({B: {"never_relay": True}}, "test")
        bench.deploy()
        bench.station.mesh.inventory.update({B: {"never_relay": False}}, "test")
        for node in "" if released else "abcde":
            bench.simulation.inject(f"reflash {node} current")
        bench.run(2)
        bench.simulation.inject("kill-node a")
        bench.run(40)
        assert all(bench.station.mesh.nodes.records[node].silent for node in (A, D, "0005"))
        assert bench.deploy().state == "complete"
        meter = Meter(bench.simulation)
        bench.run(30)
        assert sum(delivered > 20 for _, delivered in meter.counts()) == 4


def test_the_forecast_of_life_comes_true_on_weak_links(tmp_path):
    weak = mesh({"a-base": 0.1, "b-a": 0.2, "c-a": 0.2, "d-b": 0.2, "d-c": 0.1, "e-d": 0.2, "c-base": 0.25})
    run = check_forecasts(tmp_path, weak, seed=0, life_cycles=1000, evaluations=20, released=False)
    assert run.forecast_death_cycle == pytest.approx(run.death_cycle, rel=0.05)


def test_a_point_its_plan_and_the_running_routes_have_one_lifetime(tmp_path):
    with Bench(tmp_path, museum_site(), evaluations=10) as bench:
        job = bench.discover().optimise()
        point, plan = bench.station.jobs.front(job).choose("knee"), bench.station.jobs.plan(job, "knee")
        bench.deploy(job)
        snapshot = bench.station.mesh.snapshot()
        lifetimes = (
            plan.after.lifetime_years,
            snapshot.held_outlook.lifetime_years,
            snapshot.years_left[snapshot.first_battery],
        )
        assert lifetimes == pytest.approx([point.forecast.lifetime_years] * 3, rel=0.005)


def lossy_shortcut():
    """The long way loses nothing, and costs a its battery."""
    return mesh(
        {"a-base": 0.001}
        | {f"{far}-{near}": 0.25 if near == "base" else 0.001 for far in "bcd" for near in ("a", "base")}
    )


def test_the_point_deployed_as_longest_life_has_the_longest_forecast(tmp_path, monkeypatch):
    with Bench(tmp_path, mesh(THREE_RELAYS), evaluations=10) as bench:
        job, jobs = bench.discover().optimise(), bench.station.jobs
        front = jobs.front(job)
        *rest, last = front.points
        last = last.model_copy(update={"forecast": last.forecast.model_copy(update={"lifetime_years": 99})})
        monkeypatch.setattr(jobs, "front", lambda _: front.model_copy(update={"points": (*rest, last)}))
        assert jobs.plan(job, "longest-life").source.point == last.id > 0


def test_a_recommendation_that_loses_data_says_so_first(tmp_path):
    with Bench(tmp_path, lossy_shortcut(), evaluations=20, simulation={"released": True}) as bench:
        job = bench.discover().optimise()
        assert bench.station.jobs.get(job).recommendation.reason.startswith("this loses more data")
        assert plan_view(bench.station.jobs.plan(job, "knee")).warning.startswith("this loses more data")
        assert plan_view(bench.station.jobs.plan(job, "most-data")).warning is None


@pytest.mark.parametrize(
    ("policy", "least"),
    [(Policy(mode="longest-life", min_delivery=0.95), 0.94), (Policy(mode="most-data"), 0.99)],
)
@pytest.mark.slow
def test_a_policy_keeps_to_its_floor_on_delivery(policy, least):
    steps, options = [Step(lossy_shortcut(), 60_000)], {"evaluations": 20, "simulation": {"released": True}}
    assert (
        replay(steps, policy, **options).delivery
        > least
        > replay(steps, Policy(mode="longest-life"), **options).delivery
    )


def test_in_a_restless_building_the_loop_is_no_worse_than_leaving_the_routes_alone():
    steps = [
        Step(mesh(THREE_RELAYS | ({f"{'abc'[hour % 3]}-base": 0.7} if hour else {})), 3600)
        for hour in range(10)
    ]
    loop, alone = (
        replay(steps, Policy(mode="knee"), left_alone, evaluations=10) for left_alone in (False, True)
    )
    assert (loop.pushes, loop.delivery) == (0, 1)
    assert loop.lifetime_years == alone.lifetime_years


@pytest.mark.slow
def test_probes_cost_released_nodes_little_however_restless_the_building():
    weak = [
        THREE_RELAYS | {f"{relay}-{end}": 0.9 for relay in "ab" for end in ends} for ends in ("uvw", "xyz")
    ]
    steps = [Step(mesh(THREE_RELAYS), 600), *(Step(mesh(weak[number % 2]), 1800) for number in range(24))]
    options = {"evaluations": 10, "simulation": {"released": True}, "settings": {"table_cost": 0.5}}
    loop, alone = (replay(steps, Policy(mode="knee"), left_alone, **options) for left_alone in (False, True))
    assert not loop.pushes and loop.lifetime_years > 0.85 * alone.lifetime_years


def test_a_link_that_is_often_bad_is_planned_on_as_such_while_it_is_good(bench):
    for _ in range(4):
        bench.simulation.inject("link-failure a base 0.6 for=90m")
        bench.run(180)
    snapshot = bench.station.mesh.snapshot()
    today, long_run = (
        Counter({(link.a, link.b): link.failure for link in network.links})
        for network in (snapshot.network, snapshot.long_run_network)
    )
    assert long_run["0000", A] > today["0000", A] + 0.05
    assert long_run["0000", B] == pytest.approx(today["0000", B], abs=0.01)


def test_with_released_nodes_what_if_loses_all_that_the_link_carries(tmp_path):
    with Bench(tmp_path, mesh(KITE), evaluations=10, simulation={"released": True}) as bench:
        under_policy(bench)
        snapshot, link = bench.station.mesh.snapshot(), ("0000", A)
        outcome, carried = aftermath(snapshot, link), snapshot.exposures[link].messages
    assert carried >= 1
    assert outcome.delivery_after == pytest.approx(outcome.delivery_now - carried / 4, abs=0.03)
    assert outcome.best_delivery_after > 0.95
    assert outcome.losing == sorted(snapshot.exposures[link].affected)

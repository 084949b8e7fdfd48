import pytest

from basestation.errors import ConflictError, InputError, NotFoundError
from basestation.facade.deployments import plan_view
from firmware_protocol.packets import Fragment
from tests.support.rollouts import BASE, THROUGH_A, THROUGH_B, THROUGH_BOTH, A, B, C, D, Site, routes


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path).discover() as site:
        site.roll_out(THROUGH_A)
        site.sent.clear()
        yield site


def roll_back(site, deployment):
    deployments = site.station.deployments
    deployments.start(deployments.plan_rollback(deployment), "test", "a test asks")
    return site.finish_deployment()


def test_a_dry_run_tells_what_then_happens(site):
    def charge_mah():
        return sum(sensor.charge_mah for sensor in site.simulation.nodes.values())

    foretold = plan_view(site.plan(THROUGH_BOTH))
    site.run(1)
    assert not site.packets(Fragment) and site.station.deployments.current.id == 1

    charge_before, before = charge_mah(), site.station.mesh.snapshot().held_outlook
    site.roll_out(THROUGH_BOTH)
    after = site.station.mesh.snapshot().held_outlook
    assert foretold.changed_nodes == site.addressees(Fragment) == [C, D]
    assert charge_before - charge_mah() == pytest.approx(foretold.cost_mah, rel=0.01)
    assert foretold.after.lifetime_years == pytest.approx(after.lifetime_years, rel=0.002)
    assert foretold.gain.lifetime_years > 0.1
    net_gain_years = foretold.gain.lifetime_years - foretold.cost_days / 365.25
    assert net_gain_years == pytest.approx(after.lifetime_years - before.lifetime_years, abs=0.002)
    assert foretold.gain.fragility == pytest.approx(after.fragility - before.fragility, rel=0.05)


def test_the_foretold_lifetime_is_the_rate_at_which_batteries_really_drain(site):
    foretold = site.plan(THROUGH_BOTH).after.lifetime_years
    site.roll_out(THROUGH_BOTH)
    start = {node: sensor.charge_mah for node, sensor in site.simulation.nodes.items()}
    site.run(60)
    hours = min(start[node] / (start[node] - each.charge_mah) for node, each in site.simulation.nodes.items())
    assert hours / 24 / 365.25 == pytest.approx(foretold, rel=0.03)


def test_any_earlier_deployment_can_be_rolled_back_to(site):
    site.roll_out(THROUGH_BOTH)
    site.roll_out(THROUGH_B)
    site.restart()
    for earlier, wanted in ((1, THROUGH_A), (3, THROUGH_B), (2, THROUGH_BOTH), (4, THROUGH_A)):
        site.sent.clear()
        deployment = roll_back(site, earlier)
        assert (deployment.state, deployment.rollback_of) == ("complete", earlier)
        assert site.truth() == wanted and site.addressees(Fragment) == [C, D]
    with pytest.raises(NotFoundError, match="no deployment 99"):
        roll_back(site, 99)


@pytest.mark.parametrize("steps", range(5))
def test_after_a_cancel_confirmed_nodes_have_the_new_table_and_the_rest_the_old(tmp_path, steps):
    with Site(tmp_path, rollout_window=1).discover() as site:
        site.roll_out(THROUGH_A)
        deployment = site.begin(THROUGH_B)
        for _ in range(steps):
            site.step()
        site.station.deployments.cancel(deployment.id, "test")
        states = site.states()
        site.restart()
        site.run(1)
        assert site.station.deployments.current.state == "cancelled"
        assert site.states() == states and states[D] == "cancelled"
        assert site.truth() == {
            node: (THROUGH_B if state == "confirmed" else THROUGH_A)[node] for node, state in states.items()
        }


def test_cancelling_can_be_repeated_but_not_once_a_deployment_has_ended(site):
    deployments = site.station.deployments
    with pytest.raises(ConflictError, match=r"already ended \(complete\)"):
        deployments.cancel(1, "test")
    site.begin(THROUGH_B)
    deployments.cancel(2, "test")
    deployments.cancel(2, "test")
    assert len(site.events("deployment-cancelled")) == 1


def test_a_node_wiped_after_a_cancel_gets_its_old_table_back(site):
    site.station.deployments.cancel(site.begin(THROUGH_B).id, "test")
    site.inject("swap-battery d")
    site.run(1)
    assert site.truth() == THROUGH_A


@pytest.mark.parametrize("ending", ["cancel", "supersede"])
def test_a_node_wiped_before_its_deployment_is_dropped_gets_its_old_table_back(site, ending, monkeypatch):
    deployment = site.begin(THROUGH_B)
    with monkeypatch.context() as patch:
        patch.setattr(site.link, "send", lambda _: None)
        site.inject("swap-battery d")
        site.run_until(lambda: site.station.mesh.nodes.records[D].held_table is None)
    site.restart()
    if ending == "cancel":
        site.station.deployments.cancel(deployment.id, "test")
    else:
        site.begin({node: THROUGH_A[node] for node in (A, B, C)}, supersede=True)
    site.run(3)
    assert site.truth() == THROUGH_A


def test_a_node_left_out_of_the_next_deployment_is_not_sent_the_superseded_table(site):
    site.begin(THROUGH_B)
    site.begin({node: THROUGH_B[node] for node in (A, B, C)}, supersede=True)
    site.run(1)
    assert site.truth() == THROUGH_B | {D: THROUGH_A[D]}


@pytest.mark.parametrize(
    ("fault", "reason"),
    [("kill-node d", f"node {D} has fallen silent"), ("kill-link c a", f"link {A}-{C} is down")],
)
def test_a_point_or_rollback_whose_node_or_link_has_gone_is_refused_with_the_reason(site, fault, reason):
    job = site.optimise(paths=2, evaluations=20)
    site.inject(fault)
    site.run(25)
    with pytest.raises(ConflictError, match=f"deployment 1 cannot run now: .*{reason}"):
        roll_back(site, 1)
    with pytest.raises(ConflictError, match=f"of optimisation {job} cannot run now: .*{reason}"):
        site.start_deployment(job, "longest-life")
    assert site.station.deployments.current.id == 1


def test_every_point_of_a_front_fits_the_firmware_and_can_be_deployed(tmp_path):
    with Site(tmp_path, simulation={"max_paths": 1, "max_hops": 3}).discover() as site:
        with pytest.raises(InputError, match="at most 1"):
            site.optimise(paths=2)
        job = site.optimise(evaluations=20)
        for point in site.station.jobs.document(job, "front")["points"]:
            assert site.deploy(job, point["id"]).state == "complete"
            held, wanted = (
                {route.path: route.share for table in tables.values() for route in table}
                for tables in (site.truth(), site.station.jobs.routes(job, point["id"]))
            )
            assert held == pytest.approx(wanted, abs=1e-12)
        for too_large in (THROUGH_BOTH, routes((D, C, A, B, BASE))):
            with pytest.raises(ConflictError, match=f"node {D} can hold only 1 paths of 3 hops"):
                site.plan(too_large)

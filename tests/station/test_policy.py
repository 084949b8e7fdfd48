import pytest

from basestation.routing import Front, Point
from basestation.station.downlink.plans import Plan, Source
from basestation.station.planning.policy import Verdict, choose, judge, restrain
from basestation.store.documents import Outlook, Policy

FRONT = Front.model_construct(
    knee=1,
    points=[
        Point(id=id, lifetime_years=years, fragility=fragility, expected_loss=0, routes={})
        for id, (years, fragility) in enumerate([(6.0, 0.9), (5.7, 0.4), (5.0, 0.3), (3.0, 0.2)])
    ],
)
LONGEST, ROBUST, KNEE = (Policy(mode=mode) for mode in ("longest-life", "most-robust", "knee"))
CAPPED = Policy(mode="longest-life", max_fragility=0.35)
FLOORED = Policy(mode="most-robust", min_lifetime_years=5.5)


def plan(before, after, cost=0.001, delivery=(0.97, 0.97), changed=("0001",)):
    outlooks = (Outlook(*figures, 0, part) for figures, part in zip((before, after), delivery, strict=True))
    return Plan(Source("a point"), {}, list(changed), 2.0, cost, *outlooks)


@pytest.mark.parametrize(
    ("policy", "point"),
    [
        (KNEE, 1),
        (LONGEST, 0),
        (ROBUST, 3),
        (CAPPED, 2),
        (FLOORED, 1),
        (Policy(mode="longest-life", max_fragility=0.01), 3),
        (Policy(mode="most-robust", min_lifetime_years=99), 0),
    ],
)
def test_each_policy_picks_its_point_or_the_nearest_to_its_limit(policy, point):
    assert choose(policy, FRONT) == point


@pytest.mark.parametrize(
    ("policy", "before", "after", "deploy"),
    [
        (LONGEST, (5.0, 0.3), (6.0, 0.9), True),
        (LONGEST, (5.95, 0.9), (6.0, 0.9), False),
        (CAPPED, (6.0, 0.9), (5.0, 0.3), True),
        (CAPPED, (5.2, 0.36), (5.0, 0.3), False),
        (ROBUST, (5.0, 0.3), (3.0, 0.2), True),
        (ROBUST, (3.0, 0.21), (3.0, 0.2), False),
        (FLOORED, (5.0, 0.3), (5.7, 0.4), True),
        (FLOORED, (5.45, 0.35), (5.7, 0.4), False),
        (KNEE, (6.0, 0.9), (5.7, 0.4), True),
        (KNEE, (5.4, 0.33), (5.7, 0.4), False),
        (KNEE, (None, 0.9), (None, 0.4), True),
    ],
)
def test_a_push_needs_a_clear_gain_by_the_policys_own_measure(policy, before, after, deploy):
    assert judge(policy, FRONT, plan(before, after), [], 0).deploy is deploy


def test_the_same_gain_is_not_worth_a_nearly_empty_battery():
    assert judge(LONGEST, FRONT, plan((5.0, 0.3), (5.5, 0.3), cost=0.001), [], 0).deploy
    assert not judge(LONGEST, FRONT, plan((5.0, 0.3), (5.5, 0.3), cost=0.02), [], 0).deploy


def test_lost_data_is_reason_enough_but_only_if_delivery_has_fallen():
    better_delivery = plan((6.0, 0.9), (5.0, 0.9), delivery=(0.9, 0.97))
    assert judge(LONGEST, FRONT, better_delivery, [], lost_delivery=0.07).reason.startswith(
        "data is being lost"
    )
    assert not judge(LONGEST, FRONT, better_delivery, [], lost_delivery=0).deploy


def test_a_broken_route_is_mended_at_a_loss_but_nothing_is_sent_twice():
    assert judge(KNEE, FRONT, plan((6, 0.2), (3, 0.9)), ["link is down"], 0) == (True, "link is down")
    assert not judge(KNEE, FRONT, plan((6, 0.2), (3, 0.9), changed=()), ["link is down"], 0).deploy


@pytest.mark.parametrize(
    ("pushes", "gain", "deploy"), [(4, 0, True), (6, 0.03, False), (6, 0.05, True), (999, 0.21, True)]
)
def test_after_many_pushes_the_next_must_save_more_data(pushes, gain, deploy):
    wanted = plan((5, 0.3), (5, 0.3), delivery=(0.7, 0.7 + gain))
    assert restrain(Verdict(True, "why"), wanted, pushes).deploy is deploy

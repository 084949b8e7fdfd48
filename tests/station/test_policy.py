import pytest

from basestation.cli.printing import print_front
from basestation.routing import Forecast, Front, Point
from basestation.station.planning.policy import choose, data_warning, gain, judge
from basestation.store.documents import Outlook, Policy

FRONT = Front.model_construct(
    knee=1,
    points=[
        Point(
            id=id,
            lifetime_years=years + 1,
            fragility=fragility,
            expected_loss=0,
            routes={},
            forecast=Forecast(lifetime_years=years, delivery=delivery, worst_delivery=0),
        )
        for id, (years, fragility, delivery) in enumerate(
            [(6.0, 0.9, 0.8), (5.7, 0.4, 0.85), (5.0, 0.3, 0.95), (3.0, 0.2, 0.9)]
        )
    ],
)
LONGEST, ROBUST, KNEE = (Policy(mode=mode) for mode in ("longest-life", "most-robust", "knee"))
CAPPED = Policy(mode="longest-life", max_fragility=0.35)
FLOORED = Policy(mode="most-robust", min_lifetime_years=5.5)


def outlook(years, delivery=1.0, fragility=0.3, worst=1.0):
    return Outlook(years, fragility, 0, delivery, worst)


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
        (Policy(mode="most-data"), 2),
        (Policy(mode="knee", min_delivery=0.88), 2),
        (Policy(mode="longest-life", min_delivery=0.82), 1),
        (Policy(mode="most-robust", min_delivery=0.92), 2),
        (Policy(mode="longest-life", min_delivery=0.999), 2),
    ],
)
def test_each_policy_picks_its_point_or_the_nearest_to_its_limit(policy, point):
    assert choose(policy, FRONT) == point


@pytest.mark.parametrize(("years", "point"), [(6.05, 0), (6.1, 2), (None, 2)])
def test_the_longest_life_is_by_the_forecast_in_a_station_and_by_the_paper_in_a_file(capsys, years, point):
    points = list(FRONT.points)
    forecast = Forecast(lifetime_years=years, delivery=1, worst_delivery=1)
    points[2] = points[2].model_copy(update={"forecast": forecast})
    run = {"method": "guided", "seed": 0, "paths": 2, "evaluations": 1}
    front = Front(lifetime_bound_years=9, fragility_bound=0, knee=1, points=points, **run)
    assert (choose(LONGEST, front), front.choose("longest-life").id) == (point, 0)
    for with_paper, named in ((False, point), (True, 0)):
        print_front(front.to_dict(), with_paper=with_paper)
        rows = [line.split() for line in capsys.readouterr().out.splitlines() if "longest-life" in line]
        assert {row[0] for row in rows} == {str(named)}


@pytest.mark.parametrize(
    ("policy", "before", "after", "expected"),
    [
        (KNEE, outlook(4), outlook(5), 0.25),
        (KNEE, outlook(0.16), outlook(1.6), 9),
        (KNEE, outlook(5), outlook(4), -0.2),
        (KNEE, outlook(5, 0.95), outlook(4, 0.97), 0.2),
        (KNEE, outlook(4, 0.97), outlook(5, 0.95), -0.15),
        (KNEE, outlook(5, 0.999, worst=0), outlook(5), 1.02),
        (KNEE, outlook(None), outlook(None), 0),
        (KNEE, outlook(5), outlook(None), float("inf")),
        (CAPPED, outlook(6, fragility=0.7), outlook(3), 0.5),
        (CAPPED, outlook(4), outlook(5, fragility=0.7), -0.25),
        (FLOORED, outlook(4.4), outlook(5.5), 0.45),
        (Policy(mode="knee", min_delivery=0.95), outlook(6, 0.94), outlook(2, 0.95), 0.4),
    ],
)
def test_the_gain_is_life_and_data_and_limits_regained_less_the_forecasts_error(
    policy, before, after, expected
):
    assert gain(policy, before, after, data_worth=20) == pytest.approx(
        expected - 0.05 - (1 - before.delivery)
    )


@pytest.mark.parametrize(
    ("daily_gain", "days", "cost", "deploy", "premature"),
    [
        (0.1, 20, 0.001, True, False),
        (0.1, 18, 0.001, False, True),
        (0.1, float("inf"), 0.09, True, False),
        (0.1, float("inf"), 0.11, False, True),
        (0, float("inf"), 0, False, False),
    ],
)
def test_a_push_must_win_back_its_cost_while_the_change_lasts(daily_gain, days, cost, deploy, premature):
    """Five years of life are 1,826 days, so a thousandth of it is 1.8."""
    verdict = judge(daily_gain, days, cost, outlook(4), outlook(5))
    assert (verdict.deploy, verdict.premature) == (deploy, premature)


def test_a_push_that_may_have_to_be_undone_must_win_back_that_too():
    def verdict(days, chance_of_undoing):
        return judge(0.1, days, 0.001, outlook(4), outlook(5), chance_of_undoing)

    assert verdict(25, 0).deploy
    assert verdict(25, 0.5).premature
    assert verdict(25, 0.5).reason.endswith(
        "costs 1.8 days, or 2.7 days with the risk of having to undo them"
    )
    assert verdict(30, 0.5).deploy


def test_on_mains_any_gain_is_worth_a_push():
    assert judge(0.01, 0.001, 0, outlook(None, 0.9), outlook(None)).deploy


def test_only_a_noticeable_loss_of_data_is_warned_of():
    assert "75.00% would arrive, where 85.00% does now" in data_warning(outlook(1, 0.85), outlook(2, 0.75))
    assert data_warning(outlook(1, 0.85), outlook(2, 0.849)) is None

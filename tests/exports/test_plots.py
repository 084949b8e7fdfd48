from xml.etree import ElementTree

import numpy as np
import pytest

from basestation.exports.front_plot import plot_front
from basestation.exports.layout import place_nodes
from basestation.exports.map_plot import plot_map
from basestation.routing import Link, Network, Node
from tests.support.planning import AWKWARD_NAME, FRONT, NETWORK

pytestmark = pytest.mark.filterwarnings("error")


def words(svg):
    return [text.text for text in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


def with_points(points, **changes):
    return FRONT.model_copy(update={"points": tuple(points), "knee": 0} | changes)


def test_a_front_shows_its_bounds_baselines_and_named_points():
    shown = set(words(plot_front(FRONT, "svg")))
    assert {"Paper's lifetime bound, 23 years", "Fragility bound, 0.03", "Least-cost tree"} <= shown
    assert {"Longest life (point 0)", "Knee (point 1)", "Most robust (point 2)"} <= shown


@pytest.mark.parametrize(
    ("front", "expected"),
    [
        (with_points(FRONT.points[:1], baselines={}), "Longest life, knee, most robust (point 0)"),
        (
            with_points(
                [FRONT.points[0].model_copy(update={"lifetime_years": None, "fragility": 0})],
                lifetime_bound_years=None,
                fragility_bound=0,
                baselines={},
            ),
            "unlimited",
        ),
        (
            with_points(point.model_copy(update={"priority_lifetime_years": 20}) for point in FRONT.points),
            "Paper's lifetime of the priority group (years)",
        ),
        (with_points(FRONT.points, lifetime_bound_years=100), "The front, enlarged"),
    ],
    ids=["one point", "all on mains", "priority", "far from its bound"],
)
def test_unusual_fronts(front, expected):
    assert expected in words(plot_front(front, "svg"))


def test_a_point_on_its_bound_gets_an_axis_of_round_numbers():
    bound = FRONT.points[0].lifetime_years * (1 + 1e-12)
    shown = words(plot_front(with_points(FRONT.points[:1], baselines={}, lifetime_bound_years=bound), "svg"))
    assert max(len(word) for word in shown if word.replace(".", "").isdigit()) <= 5


def test_names_stay_text_on_a_map():
    shown = words(plot_map(NETWORK, FRONT.points[1], "svg", title="$5 or $6"))
    assert {AWKWARD_NAME.replace("\x1b", r"\x1b"), "@home", "gw", "$5 or $6"} <= set(shown)


def test_a_map_marks_a_sensor_with_no_route_and_no_position():
    lost = Node(id="北", charge_mah=1, quiescent_uc=1)
    network = NETWORK.model_copy(update={"nodes": (*NETWORK.nodes, lost)})
    shown = words(plot_map(network, FRONT.points[0], "svg"))
    assert {"No route", "x (metres); no position is known for 北"} <= set(shown)


@pytest.mark.parametrize("count", [1, 2, 12])
def test_without_positions_a_chain_is_drawn_straight_and_evenly(count):
    chain = Network(
        base="0",
        cycle_seconds=1,
        nodes=[Node(id=str(number), mains=True) for number in range(count)],
        links=[Link(a=str(a), b=str(a + 1), tx_uc=1, rx_uc=1, failure=0) for a in range(count - 1)],
    )
    places, real = place_nodes(chain, ())
    assert not real.any()
    assert np.abs(places[:, 0] - places[0, 0]) == pytest.approx(3 * np.arange(count), abs=0.5)


def test_the_bound_at_each_lifetime_is_drawn_only_where_a_front_has_it():
    legend = "No routing this long-lived is less fragile"
    bounded = [point.model_copy(update={"fragility_bound": point.fragility / 2}) for point in FRONT.points]
    assert legend in words(plot_front(with_points(bounded), "svg"))
    assert legend not in words(plot_front(FRONT, "svg"))

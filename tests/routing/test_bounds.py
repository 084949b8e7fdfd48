import pytest

from basestation.routing import Constraints, Network, optimise
from tests.support.networks import CYCLES_A_YEAR, assert_sound, network_of


def test_the_lifetime_bound_shares_traffic_between_relays():
    relays = {relay: {"messages": 0} for relay in "abc"}
    network = network_of(
        "a-base b-base c-base s-a s-b s-c", nodes=relays | {"s": {"mains": True, "messages": 3}}
    )
    front = optimise(network, Constraints(paths=1), evaluations=1)
    assert front.lifetime_bound_years == pytest.approx(2500 * 3.6e6 / CYCLES_A_YEAR / (300 + 160))


def test_the_fragility_bound_of_one_source_is_that_of_resistors_in_parallel():
    network = network_of("s-base s-a a-base", failure=0.03, nodes={"a": {"messages": 0}})
    assert optimise(network, evaluations=1).fragility_bound == pytest.approx(0.02)
    assert optimise(network, Constraints(paths=1), evaluations=1).fragility_bound == pytest.approx(0.03)


def test_far_sources_alone_give_a_tighter_bound_than_all():
    near = " ".join(f"n{number}-base" for number in range(20))
    # The mean path risks 0.017; a and b alone risk (1 + 4 + 4) * 0.01 / 2.
    assert optimise(network_of(f"{near} a-b b-c c-base"), evaluations=1).fragility_bound >= 0.045


def test_bounds_on_a_measured_network(field_data):
    network = Network.from_json((field_data / "networks" / "tutornet.json").read_bytes())
    front = optimise(network, evaluations=120, points=5)

    assert_sound(network, Constraints(), front)
    assert front.lifetime_bound_years == pytest.approx(1.79717, rel=1e-5)
    assert front.points[0].lifetime_years > 0.999 * front.lifetime_bound_years
    assert front.fragility_bound > 1.12

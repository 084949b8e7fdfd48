import pytest

from basestation.routing import Constraints, Route, evaluate, link_key, optimise
from basestation.routing.generate import random_network
from tests.support.networks import assert_sound, network_of, tables

NETWORK = random_network(25, 5, seed=4)


@pytest.fixture(scope="module")
def running():
    return optimise(NETWORK, evaluations=250).choose("knee").routes


def changed(before, after):
    return {node for node, table in after.items() if set(table) != set(before.get(node, ()))}


def test_an_unchanged_network_keeps_its_tables(running):
    front = optimise(NETWORK, seed=1, evaluations=150, warm_start=running)
    assert not changed(running, front.choose("knee").routes)


def test_a_lost_link_changes_few_tables_beyond_those_that_used_it(running):
    loads = evaluate(NETWORK, running).link_loads
    lost = sorted(loads, key=loads.get)[len(loads) * 3 // 4]
    links = tuple(link for link in NETWORK.links if link_key(link.a, link.b) != lost)
    network = NETWORK.model_copy(update={"links": links})

    warm, cold = (optimise(network, evaluations=150, warm_start=start) for start in (running, None))

    assert_sound(network, Constraints(), warm)
    warm_changes, cold_changes = (changed(running, front.choose("knee").routes) for front in (warm, cold))
    broken = {node for node in running if lost in evaluate(NETWORK, {node: running[node]}).link_loads}
    assert len(warm_changes - broken) <= len(cold_changes - broken) / 2
    assert warm.points[0].lifetime_years > 0.995 * cold.points[0].lifetime_years
    assert warm.points[-1].fragility < 1.1 * cold.points[-1].fragility


@pytest.mark.parametrize("method", ["guided", "paper"])
@pytest.mark.parametrize(
    "constraints",
    [Constraints(paths=1), Constraints(min_share=0.25), Constraints(max_hops=5)],
    ids=["paths", "share", "hops"],
)
def test_a_warm_start_gives_way_to_new_constraints(running, constraints, method):
    front = optimise(NETWORK, constraints, method=method, evaluations=20, warm_start=running)
    assert_sound(NETWORK, constraints, front)


@pytest.mark.parametrize("method", ["guided", "paper"])
def test_a_warm_start_may_be_partial_stale_or_nonsense(method):
    network = network_of("a-base b-base a-c b-c a-b d-c")
    stale = tables(
        "gone-base", "a-gone-base", ("b-base", 0.3), ("c-a-b-a-base", 0.5), ("c-b-base", float("nan"))
    )
    stale |= {"base": [Route(("base",), 1)], "d": [Route(("a", "base"), 1), Route((), 1)]}
    assert_sound(network, Constraints(), optimise(network, method=method, evaluations=30, warm_start=stale))

"""From delivery to failure and cost, and which links and nodes are kept."""

import itertools

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from basestation.errors import InputError
from basestation.settings import Settings
from basestation.surveys import SurveyRule
from tests.support.surveys import links_of, read, table


def test_a_link_worked_by_hand():
    # p = 0.8 * 0.5; failure = 0.6**4; attempts = (1 - 0.1296) / 0.4 = 2.176
    assert links_of(read("a,b,pdr\ngw,n,0.8\nn,gw,0.5")) == {("gw", "n"): (326.4, 369.9, 0.1296)}


def test_no_link_is_perfect():
    assert links_of(read("a,b,pdr\ngw,n,1\nn,gw,1")) == {("gw", "n"): (150, 170, 0.005)}


def test_the_constants_are_settings():
    settings = Settings(
        survey_attempts=2,
        survey_tx_uc=10,
        survey_rx_uc=20,
        survey_charge_mah=900,
        survey_quiescent_uc=5,
        survey_cycle_seconds=30,
    )
    survey = read("a,b,etx\ngw,n,2", rule=SurveyRule.from_settings(settings))
    sensor = survey.network.sensors[0]
    assert links_of(survey) == {("gw", "n"): (15, 30, 0.25)}
    assert (sensor.charge_mah, sensor.quiescent_uc, survey.network.cycle_seconds) == (900, 5, 30)
    assert SurveyRule.from_settings(Settings()) == SurveyRule()


def test_a_base_that_only_listened_has_symmetric_links_but_other_nodes_do_not():
    survey = read("a,b,pdr\nn,gw,0.8\nm,gw,0.9\nn,m,0.9\nk,n,1\nn,k,1\ngw,m,0\n")
    assert set(links_of(survey)) == {("gw", "m"), ("gw", "n"), ("k", "n")}
    assert links_of(survey)["gw", "n"][2] == round((1 - 0.64) ** 4, 4)


def test_a_table_with_each_link_once_is_symmetric_with_a_warning():
    text = "a,b,pdr\ngw,n,0.8\nn,m,0.8\n"
    assert links_of(read(text))["m", "n"][2] == round((1 - 0.64) ** 4, 4)
    assert "--direction round-trip" in read(text).warnings[0]
    assert links_of(read(text, direction="round-trip"))["m", "n"][0] == round(150 * (1 - 0.2**4) / 0.8, 1)
    with pytest.raises(InputError, match="no link to the base 'gw' works both ways"):
        read(text, direction="one-way")


def test_a_table_with_most_links_once_warns_and_can_be_read_as_symmetric():
    text = "a,b,pdr\ngw,n,1\nn,gw,1\nn,m,1\nm,k,1\n"
    assert "--direction symmetric" in read(text).warnings[0]
    assert len(read(text, direction="symmetric").network.links) == 3


@given(st.lists(st.integers(0, 100), min_size=15, max_size=15))
def test_weak_links_stay_only_in_the_maximum_spanning_tree(percentages):
    graph = nx.Graph()
    for (a, b), percent in zip(itertools.combinations(["gw", *"abcde"], 2), percentages, strict=True):
        graph.add_edges_from([(a, b, {"p": percent / 100})] if percent else [])
    graph.add_edge("gw", "z", p=1)
    text = "a,b,pdr\n" + "".join(f"{a},{b},{p}\n" for a, b, p in graph.edges(data="p"))
    kept = graph.edge_subgraph(links_of(read(text, direction="round-trip")))
    reachable = graph.subgraph(nx.node_connected_component(graph, "gw"))
    best = nx.maximum_spanning_tree(reachable, "p")
    weak = [(a, b) for a, b, p in kept.edges(data="p") if (1 - p) ** 4 > 0.2]
    assert set(kept) == set(reachable)
    assert all(kept.has_edge(a, b) for a, b, p in reachable.edges(data="p") if (1 - p) ** 4 <= 0.2)
    assert nx.maximum_spanning_tree(kept, "p").size("p") == pytest.approx(best.size("p"))
    assert len(weak) == sum((1 - p) ** 4 > 0.2 for *_, p in best.edges(data="p"))


def test_nodes_cut_off_are_left_out_and_named():
    survey = read(table() + "x,y,1\ny,x,1\nz,gw,1\n")
    assert len(survey.network.nodes) == 4
    assert survey.warnings == [
        "3 of 7 nodes cannot reach the base, so cannot be routed and are left out: 'x', 'y', 'z'."
    ]


def test_the_base_is_named_or_obvious():
    assert read(table(), base="GW").network.base == "gw"
    assert read(table().replace("gw", "Gateway"), base=None).network.base == "Gateway"
    with pytest.raises(InputError, match="--base ID"):
        read(table(), base=None)
    with pytest.raises(InputError, match="--base '7' is not among its nodes"):
        read(table(), base="7")

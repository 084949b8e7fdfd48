import json

import networkx as nx
import pytest

from basestation.errors import InputError
from basestation.exports.networks import graphml
from basestation.routing import Network
from tests.support.surveys import DELIVERY, clean_network, links_of, read

LINKS = [{"source": a, "target": b, "pdr": p} for a, b, p in DELIVERY]
GRAPH = nx.DiGraph((a, b, {"pdr": p}) for a, b, p in DELIVERY)
IDS = list(GRAPH)


def xml(graph):
    return "\n".join(nx.generate_graphml(graph))


FORMS = {
    "a list": json.dumps(LINKS),
    "json lines": "\n".join(map(json.dumps, LINKS)),
    "a list of rows": json.dumps(DELIVERY),
    "links alone": json.dumps({"links": LINKS}),
    "node-link": json.dumps(nx.node_link_data(GRAPH, edges="links")),
    "node-link with edges": json.dumps(nx.node_link_data(nx.MultiDiGraph(GRAPH), edges="edges")),
    "ends by their places": json.dumps(
        {
            "nodes": [{"id": node} for node in IDS],
            "links": [{"source": IDS.index(a), "target": IDS.index(b), "pdr": p} for a, b, p in DELIVERY],
        }
    ),
    "ends as objects": json.dumps([link | {"source": {"id": link["source"]}} for link in LINKS]),
    "graphml": xml(GRAPH),
    "graphml in utf-16": ('<?xml version="1.0" encoding="UTF-16"?>' + xml(GRAPH)).encode("utf-16"),
    "graphml with a default": xml(GRAPH)
    .replace('"double" />', '"double"><default>1</default></key>')
    .replace('<data key="d0">1.0</data>', ""),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_graph_is_its_links(form):
    assert read(FORMS[form]).network == clean_network()


@pytest.mark.parametrize("write", [xml, lambda graph: json.dumps(nx.node_link_data(graph, edges="edges"))])
def test_an_undirected_graph_with_names_positions_and_a_weight(write):
    graph = nx.Graph([("gw", "n", {"weight": 0.8})])
    graph.add_node("n", label="Barn", x=3.0, y=4.0, mains=True)
    with pytest.raises(InputError, match=r"'weight'.*--delivery-column"):
        read(write(graph))
    survey = read(write(graph), delivery_column="weight")
    assert links_of(survey) == links_of(read("a,b,pdr\ngw,n,0.8\nn,gw,0.8"))
    node = survey.network.sensors[0]
    assert (node.name, node.x, node.y, node.mains) == ("Barn", 3, 4, True)


def test_our_own_graphml_comes_back_whole():
    fields = clean_network().to_dict() | {"description": "Barns"}
    fields["links"][0] |= {"tx_back_uc": 7.0}
    assert read(graphml(Network.model_validate(fields))).network == Network.model_validate(fields)


def netjson(cost, *nodes):
    links = [{"source": "gw", "target": node["id"], "cost": cost} for node in nodes[1:]]
    return json.dumps({"type": "NetworkGraph", "metric": "etx", "nodes": nodes, "links": links})


def test_netjson_positions():
    survey = read(
        netjson(
            1,
            {"id": "gw", "location": {"lat": 60, "lng": 10}},
            {"id": "a", "properties": {"location": {"lat": "60.001", "lng": "10.001"}}},
            {"id": "b", "properties": {"x": 5, "y": 9}},
            {"id": "c", "location": {"lat": 0, "lng": 0}},
            {"id": "d", "location": "attic"},
        )
    )
    places = [(node.x, node.y) for node in survey.network.nodes]
    assert places == [(0, 0), (55.6, 111.19), (5, 9), (None, None), (None, None)]
    assert "'b' in x and y" in survey.warnings[1]


def test_scaled_etx():
    ends = {"id": "gw"}, {"id": "n"}
    with pytest.raises(InputError, match="--etx-scale"):
        read(netjson(1280, *ends))
    assert read(netjson(1280, *ends), etx_scale=1024).network == read(netjson(1.25, *ends)).network


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (xml(GRAPH)[:-20], "not valid XML"),
        ('<!DOCTYPE g [<!ENTITY a "b">]>' + xml(GRAPH), "XML entities"),
        ("<graphml/>", "holds 0 graphs"),
        (xml(nx.empty_graph(2)), "has no links"),
        (json.dumps([*LINKS, 3]), r"links\[8\]: must be an object"),
        (json.dumps([LINKS[0] | {"pdr": "good"}]), "link 1: 'good' in column 'pdr' is not a number"),
    ],
    ids=range(6),
)
def test_refusals(text, said):
    with pytest.raises(InputError, match=said):
        read(text)

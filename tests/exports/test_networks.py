import json
from pathlib import Path

import jsonschema_rs
import networkx as nx
import pytest

from basestation.exports.networks import graphml, netjson, network_json, network_schema
from basestation.routing import Network, evaluate
from tests.support.planning import AWKWARD_NAME, FORMULA, FRONT, NETWORK
from tests.support.surveys import read

FIGURES = evaluate(NETWORK, FRONT.points[1].routes)


def test_the_network_file_holds_everything():
    network = NETWORK.model_copy(update={"description": "Made up", "cycle_seconds": 1e22})
    assert Network.from_json(network_json(network)) == network
    alone = Network(base="gw", cycle_seconds=0.1, nodes=NETWORK.nodes[:1], links=())
    assert Network.from_json(network_json(alone)) == alone


def test_the_published_schema_is_that_of_the_model():
    published = Path(__file__).parents[2] / "docs" / "network.schema.json"
    assert published.read_text() == network_schema(), "run: basestation schema > docs/network.schema.json"


def test_the_schema_tells_a_good_file_from_a_bad_one():
    validator = jsonschema_rs.validator_for(json.loads(network_schema()))
    text = network_json(NETWORK)
    assert validator.is_valid(json.loads(text))
    assert not validator.is_valid(json.loads(text.replace('"failure": 0.2', '"failure": 20')))


def test_netjson_has_loads_and_reads_back():
    text = netjson(NETWORK, FIGURES)
    graph = json.loads(text)
    assert {"type", "protocol", "version", "metric", "nodes", "links"} <= graph.keys()
    assert [link["properties"]["load"] for link in graph["links"]] == [2.5, 1.5, 0.5]
    assert read(text, base=None).network == NETWORK


def test_graphml_opens_in_another_program():
    graph = nx.parse_graphml(graphml(NETWORK, FIGURES))
    assert list(graph) == ["gw", "007", FORMULA]
    assert graph.nodes["007"]["label"] == AWKWARD_NAME.replace("\x1b", r"\x1b")
    assert graph.nodes["007"]["lifetime_years"] == pytest.approx(FRONT.points[1].lifetime_years)
    assert (graph.nodes["gw"]["mains"], graph.graph["base"]) == (True, "gw")
    assert graph.edges["007", "gw"]["load"] == 2.5

import json

import pytest

from basestation.errors import InputError
from basestation.routing import optimise
from basestation.surveys import read_node_table
from tests.support.surveys import links_of, read

CHILD, SIBLING, FORMER_CHILD = 1, 2, 4
DEVICES = [("0x0a", "Stick", "Coordinator"), ("0x0b", "Plug", "Router"), ("0x0c", "Door", "EndDevice")]
HEARD = [("0x0b", "0x0a", 60, SIBLING), ("0x0a", "0x0b", 45, SIBLING), ("0x0c", "0x0b", 50, CHILD)]


def network_map(heard=HEARD):
    return {
        "nodes": [{"ieeeAddr": a, "friendlyName": name, "type": kind} for a, name, kind in DEVICES],
        "links": [
            {"source": {"ieeeAddr": a}, "target": {"ieeeAddr": b}, "linkquality": lqi, "relationship": tie}
            for a, b, lqi, tie in heard
        ],
    }


def survey_of(document, nodes=None, **options):
    return read(
        document if isinstance(document, str) else json.dumps(document), nodes, **{"base": None} | options
    )


RESPONSE = {"data": {"routes": False, "type": "raw", "value": network_map()}, "status": "ok"}
TOPIC = "zigbee2mqtt/bridge/response/networkmap"


@pytest.mark.parametrize(
    "document",
    [
        network_map(),
        RESPONSE["data"],
        RESPONSE,
        {"topic": TOPIC, "payload": RESPONSE},
        {"topic": TOPIC, "payload": json.dumps(RESPONSE)},
        f"{TOPIC} {json.dumps(RESPONSE)}",
    ],
    ids=range(6),
)
def test_a_map_in_any_envelope(document):
    survey = survey_of(document)
    nodes = [(node.name, node.mains) for node in survey.network.nodes]
    assert nodes == [("Stick", True), ("Plug", True), ("Door", False)]
    assert (survey.network.base, survey.never_relay) == ("0x0a", ("0x0c",))
    rows = "a,b,lqi\n0x0b,0x0a,60\n0x0a,0x0b,45\n0x0c,0x0b,50\n0x0b,0x0c,50"
    assert links_of(survey) == links_of(read(rows, base="0x0a", signal="lqi"))
    assert "estimated from LQI" in survey.warnings[0]


def test_stale_entries_are_left_out():
    stale = [("0x0c", "0x0a", 200, FORMER_CHILD), ("0x0000000000000000", "0x0a", 200, SIBLING)]
    assert survey_of(network_map(HEARD + stale)).network == survey_of(network_map()).network


def test_a_child_with_an_lqi_of_zero_stays():
    survey = survey_of(network_map([*HEARD[:2], ("0x0c", "0x0b", 0, CHILD)]))
    assert survey.network == survey_of(network_map()).network
    assert "The LQI of 'Door' is 0" in survey.warnings[0]


def test_devices_that_are_missing_are_given_by_name():
    document = network_map(HEARD[:1])
    document["nodes"][1]["failed"] = ["lqi"]
    document["nodes"][2]["type"] = "Unknown"
    warnings = " ".join(survey_of(document).warnings)
    assert "'Door', of no known type" in warnings
    assert "No answer to the scan from 'Plug'" in warnings
    assert "'0x0c', named 'Door'" in warnings


def test_a_node_table_and_the_base_go_by_name_and_overrule_the_map():
    nodes = read_node_table(b"name,mains,relay\nPlug,no,\nDoor,,yes", "nodes")
    survey = survey_of(network_map(), nodes, base="stick")
    assert (survey.network.sensors[0].charge_mah, survey.never_relay) == (2200, ())


@pytest.mark.parametrize(
    ("document", "said"),
    [
        ({"data": {}, "status": "error", "error": "Timed out"}, "holds an error, and no map: 'Timed out'"),
        ({"data": {"type": "graphviz", "value": "digraph G {}"}, "status": "ok"}, "of type raw"),
        (network_map([]), "has no links"),
        (network_map([("0x0b", "0x0a", "high", SIBLING)]), "'high' in column 'lqi' is not a number"),
    ],
)
def test_refusals(document, said):
    with pytest.raises(InputError, match=said):
        survey_of(document)


def test_an_end_device_relays_for_nobody_after_the_map_is_saved_as_a_network():
    """The door would be the plug's best way to the stick."""
    heard = [("0x0b", "0x0a", 25, SIBLING), ("0x0c", "0x0b", 200, CHILD), ("0x0c", "0x0a", 200, CHILD)]
    network = read(survey_of(network_map(heard)).network.to_json(), base=None).network
    assert len(network.links) == 3
    front = optimise(network, evaluations=20)
    assert {route.path for point in front.points for route in point.routes["0x0b"]} == {("0x0b", "0x0a")}

"""Network files and NetJSON."""

import json

import pytest

from basestation.errors import InputError
from basestation.routing import Network
from tests.support.surveys import links_of, read

NETWORK = {
    "base": "gw",
    "cycle_seconds": 60,
    "nodes": [
        {"id": "lost", "name": "Café [{", "charge_mah": 10, "quiescent_uc": 1},
        {"id": "7", "charge_mah": 2500, "quiescent_uc": 300, "messages": 2, "x": 3.5, "y": 12},
        {"id": "gw", "mains": True},
    ],
    "links": [{"a": "7", "b": "gw", "tx_uc": 105, "rx_uc": 63, "tx_back_uc": 90, "failure": 0.9}],
}
TEXT = json.dumps(NETWORK, ensure_ascii=False)
GRAPH = {
    "type": "NetworkGraph",
    "protocol": "OLSR",
    "version": "1",
    "metric": "ETX",
    "nodes": [{"id": "gw"}, {"id": "n", "label": "Roof"}, {"id": "dead"}, {"id": "alone"}],
    "links": [
        {"source": "gw", "target": "n", "cost": 2.0, "properties": {"lq": 0.5}},
        {"source": "n", "target": "dead", "cost": 4096},
    ],
}


@pytest.mark.parametrize(
    "form",
    [
        TEXT,
        TEXT.encode("utf-16"),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("cp1252"),
        TEXT.replace(' "links"', '\r\n"links"'),
        json.dumps(NETWORK, indent=2).replace("\n", "\r"),
        TEXT.replace('"messages"', '" Messages"').replace('"nodes"', '"NODES"'),
        TEXT.replace('"7"', "7"),
        TEXT.replace("2500", '"2500"'),
        TEXT.replace('"b": "gw"', '"b": " GW"'),
        TEXT.replace('"mains": true', '"mains": true, "charge_mah": null'),
        '{"$schema": "network.schema.json", ' + TEXT[1:],
    ],
    ids=range(12),
)
def test_a_network_file_passes_through_whole_and_in_order(form):
    assert read(form, base=None).network == Network.model_validate(NETWORK)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("messages", "mesages"),
        ("messages", "messages_per_cycle"),
        ("messages", "msgs"),
        ("tx_back_uc", "tx_back"),
        ("tx_back_uc", "txBackUc"),
        ("mains", "main"),
        ("failure", "failure_rate"),
        ("cycle_seconds", "cycle"),
    ],
)
def test_a_misspelt_key_is_an_error(right, wrong):
    with pytest.raises(InputError, match=f"'{wrong}' is not a key; did you mean '{right}'"):
        read(TEXT.replace(f'"{right}"', f'"{wrong}"'))


@pytest.mark.parametrize("key", ["floor", "relay", "is_relay", "detour"])
def test_other_keys_are_ignored_aloud(key):
    """The first release took all of these, though they are like keys that came later."""
    survey = read(TEXT.replace('"x":', f'"{key}": 2, "x":'))
    assert survey.network == Network.model_validate(NETWORK)
    assert survey.warnings == [f"Ignored keys that a network file does not have: '{key}'."]


def test_another_base_can_be_chosen():
    assert read(TEXT, base="7").network.base == "7"


def test_options_for_surveys_are_not_ignored_in_silence():
    assert "change nothing" in read(TEXT, direction="symmetric").warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace('"x": 3.5', '"x": 3.5, "x": 4'), "the key 'x' is given twice"),
        (TEXT.replace('"x": 3.5', '"x": 3.5, "X": 4'), r"nodes\[1\]: has a key twice"),
        (TEXT.replace("0.9", "NaN"), r"links\[0\].failure"),
        (TEXT.replace("0.9", "90"), r"links\[0\].failure"),
        (TEXT.replace("105", "true"), r"links\[0\].tx_uc"),
        (TEXT.replace('"7"', "1e3"), r"nodes\[1\].id"),
        (TEXT.replace("105", "1" * 5000), "too many digits"),
        (TEXT.replace("Café", r"\ud800"), "half of a character"),
        (TEXT.replace('"a": "7"', '"a": "8"'), r"links\[0\]: '8' is not among the nodes"),
        (TEXT[:-1] + ",}", r"line 1, column \d+: not valid JSON"),
        ("// mine\n" + TEXT, "line 1, column 1: not valid JSON"),
        ('{"base": "gw", "nodes": [3], "links": []}', r"nodes\[0\]: must be an object"),
        ('{"base": "gw", "nodes": []}', "links: is missing"),
        ('{"points": []}', "is a front"),
        ("[{}]", "a JSON list, but not of links"),
        (json.dumps(GRAPH | {"type": "NetworkRoutes"}), "must be a NetworkGraph"),
        (json.dumps(GRAPH | {"metric": "TQ"}), r"the metric is 'TQ', not ETX.*--etx-column cost"),
        (json.dumps(GRAPH).replace("4096", '"high"'), "link 2: 'high' in column 'cost' is not a number"),
    ],
    ids=range(18),
)
def test_wrong_json_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("graph", "flags"),
    [
        (GRAPH, {}),
        (GRAPH | {"metric": "etx_ffeth"}, {}),
        ({"type": "NetworkCollection", "collection": [GRAPH]}, {}),
        (GRAPH | {"metric": None}, {"etx_column": "cost"}),
        (GRAPH | {"metric": "TQ"}, {"delivery_column": "lq", "direction": "round-trip"}),
    ],
)
def test_netjson(graph, flags):
    survey = read(json.dumps(graph), **flags)
    assert links_of(survey) == {("gw", "n"): (281.2, 318.8, 0.0625)}
    assert survey.network.sensors[0].name == "Roof"
    assert "2 of 4 nodes cannot reach the base" in survey.warnings[-1]

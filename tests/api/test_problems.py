"""Refusals are worded for people."""

import json
import re

import pytest

from basestation.api.problems import PATTERNS_IN_WORDS
from tests.support.hosting import HostedRig


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with HostedRig(tmp_path_factory.mktemp("problems")) as rig:
        rig.host()
        yield rig


@pytest.mark.parametrize(
    ("method", "path", "body", "detail"),
    [
        ("POST", "/deployments", {}, "give either optimisation or rollback"),
        ("POST", "/deployments", None, "the body must be a JSON object"),
        ("POST", "/deployments", [1], "the body must be a JSON object"),
        ("POST", "/tokens", {"name": "a\nb"}, "name: must be one line of text, and not empty"),
        ("GET", "/nodes/hall", None, "node: must be a node's id of four hex digits, such as 000a"),
    ],
)
def test_a_refusal_is_in_plain_words(rig, method, path, body, detail):
    response = rig.api.request(method, path, json=body)
    assert (response.status_code, response.json()["detail"]) == (422, detail)


def test_so_is_a_bad_name_in_a_node_table(rig):
    response = rig.api.post("/inventory", content=b"id,name\n0001,a\x7fb\n")
    assert response.json()["detail"] == "nodes: node '0001': name: must be one line of text, and not empty"


def test_every_pattern_of_the_api_has_its_words(rig):
    document = rig.api.get(f"{rig.url}/openapi.json").text
    assert set(map(json.loads, re.findall(r'"pattern":("[^"]+")', document))) == set(PATTERNS_IN_WORDS)

"""Surveys that other people measured, against their known answers."""

import pytest

from basestation.routing import Network
from basestation.surveys import read_node_table
from tests.support.surveys import read


@pytest.fixture
def survey(field_data):
    return lambda name, base="0", nodes=None: read(
        (field_data / "surveys" / name).read_bytes(), nodes, base=base
    )


@pytest.mark.parametrize(
    ("name", "answer", "said"),
    [
        ("tutornet-1.csv", "tutornet", "delivery as a ratio in column 'pdr'"),
        ("grenoble.k7.gz", "grenoble", "477 directed links measured, 318 of them at 0.5 or better"),
        ("intel-lab-connectivity.txt", "intel-lab", "cannot be routed and is left out: '5'"),
    ],
)
def test_the_known_network_comes_out(survey, field_data, name, answer, said):
    found = survey(name)
    assert found.network == Network.from_json((field_data / "networks" / f"{answer}.json").read_bytes())
    assert said in "\n".join(found.notes + found.warnings)


@pytest.mark.parametrize("name", ["tutornet-2.csv", "tutornet-3.csv"])
def test_weak_links_keep_every_node_connected(survey, name):
    assert len(survey(name).network.sensors) == 39


def test_intel_lab_positions(survey, field_data):
    nodes = read_node_table((field_data / "surveys" / "intel-lab-locations.txt").read_bytes(), "locations")
    sensors = survey("intel-lab-connectivity.txt", nodes=nodes).network.sensors
    assert (sensors[0].x, sensors[0].y) == (21.5, 23)
    assert all(node.x is not None for node in sensors)


def test_orchard_health_reports(survey):
    found = survey("peach-health-reports.csv", "00-17-0d-00-00-60-3c-d9")
    assert len(found.network.nodes) == 20
    assert any(note.startswith("39 directed links") for note in found.notes)
    assert "23 rows with more failures than attempts" in found.warnings[0]


def test_ninux(survey):
    found = survey("ninux-roma.netjson.json", "172.16.159.25")
    assert len(found.network.nodes) == 141
    assert found.warnings[0].startswith("6 of 147 nodes cannot reach the base")

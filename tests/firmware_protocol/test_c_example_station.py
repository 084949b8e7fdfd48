"""The example's C gateway and nodes with the real `basestation serve`, driven over HTTP."""

import pytest

from firmware_protocol.tables import SHARE_SCALE
from rigs.processes import Rig
from tests.support.c_example import KEY, LINKS, SENSORS


def test_discovery_and_a_deployment(example, tmp_path):
    with Rig(tmp_path) as rig:
        api = rig.serve(serial=example.link, environment={"BASESTATION_NETWORK_KEY": KEY.hex()})
        api.wait_for_discovery()
        network = api.read("/network")
        assert network["base"] == "0001"
        assert {tuple(sorted(int(link[end], 16) for end in "ab")) for link in network["links"]} == LINKS

        optimisation = api.optimise(paths=2, evaluations=30)
        point = api.read(f"/optimisations/{optimisation}/front", routes=True)["points"][-1]
        api.deploy(optimisation, point["id"])

    stored = {
        node: {path: share for path, share in table.items() if share}
        for node, table in example.stored_tables().items()
    }
    assert stored.keys() == {f"{node:04x}" for node in SENSORS}
    assert any(len(table) == 2 for table in stored.values())
    for node, routes in point["routes"].items():
        wanted = {tuple(route["path"][1:]): route["share"] * SHARE_SCALE for route in routes}
        assert stored[node] == pytest.approx(wanted, abs=2)

import os

import pytest

from rigs.ns3.mesh import NS3_HEADER


@pytest.fixture(scope="module", autouse=True)
def _ns3(need_tool):
    need_tool("g++")
    if not NS3_HEADER.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("install libns3-dev to run this test")

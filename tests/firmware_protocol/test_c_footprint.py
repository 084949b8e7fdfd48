"""The C on a Cortex-M0+, linked with the library routines that it needs. `pytest -s` prints the figures."""

import re
import subprocess
from typing import NamedTuple

import pytest

from tests.support.firmware import DETOURS, SOURCES, STRICT, run

NODE_SOURCES = ["bs_codec.c", "bs_cmac.c", "bs_packets.c", "bs_route.c", "bs_table.c", "bs_node.c"]
NODE_STATE = '#include "bs_node.h"\nbs_node node;\nconst bs_node_port port = {0};\n'
DETOUR_SOURCES = [*NODE_SOURCES, "bs_health.c", "bs_recent.c", "bs_store.c", "bs_forward.c"]
DETOUR_STATE = f"""{NODE_STATE}#include "bs_forward.h"
bs_forwarder forwarder;
bs_visit visit;
uint8_t store[1024];
"""
MESH_SOURCES = [
    "bs_links.c",
    "bs_queue.c",
    "bs_tree.c",
    "bs_prober.c",
    "bs_mesh.c",
    "bs_wakers.c",
    "bs_lpl.c",
]
SENSOR_STATE = """#include "bs_lpl.h"
#include "bs_sensor.h"
bs_sensor sensor;
bs_lpl lpl;
uint8_t store[1024];
"""
GATEWAY_SOURCES = ["bs_codec.c", "bs_frame.c", "bs_gateway.c"]
GATEWAY_STATE = """#include "bs_gateway.h"
bs_gateway gateway;
bs_uplink queue[64];
const bs_gateway_port port = {0};
const bs_hello hello = {0};
"""


class Footprint(NamedTuple):
    flash_bytes: int
    static_bytes: int
    stack_bytes: int


def deepest_stack(disassembly):
    """The greatest sum of frames along any chain of calls. Callbacks are the board's, and are left out."""
    bodies = dict(re.findall(r"^\w+ <(.+)>:\n((?:.+\n)*)", disassembly, re.MULTILINE))

    def depth(name):
        body = bodies[name]
        assert not re.search(r"\t(add|sub|mov)\tsp, r", body), f"{name} has a frame of unknown size"
        pushed = sum(4 * len(registers.split(",")) for registers in re.findall(r"\tpush\t\{(.+)\}", body))
        reserved = sum(map(int, re.findall(r"\tsub\tsp, #(\d+)", body)))
        callees = set(re.findall(r"\tb[\w.]*\t\w+ <([^+>]+)", body)) - {name}
        return pushed + reserved + max(map(depth, callees), default=0)

    return max(map(depth, bodies))


@pytest.fixture
def measure(need_tool, tmp_path):
    gcc, size, objdump = (need_tool(f"arm-none-eabi-{tool}") for tool in ("gcc", "size", "objdump"))

    def link(sources, state, *settings):
        """Nothing is collected as unused, and nothing may be left undefined, so a heap would not link."""
        image = tmp_path / "image.elf"
        target = ["-mcpu=cortex-m0plus", "-mthumb", "-Os", "--specs=nano.specs", "-nostartfiles", "-Wl,-e,0"]
        capacities = ["-DBS_MAX_PATHS=2", "-DBS_MAX_HOPS=16", f"-I{SOURCES}", *settings]
        files = [SOURCES / name for name in sources]
        run(gcc, *STRICT, *target, *capacities, "-o", image, *files, "-xc", "-", stdin=state)
        text, data, bss = map(int, run(size, image).splitlines()[1].split()[:3])
        return Footprint(text + data, data + bss, deepest_stack(run(objdump, "-d", image)))

    return link


def test_the_node_fits_4_kib_of_flash_and_512_bytes_of_ram_with_its_stack(measure):
    node = measure(NODE_SOURCES, NODE_STATE)
    print(f"\nnode: {node}")
    assert node.flash_bytes <= 4096
    assert node.static_bytes + node.stack_bytes <= 512
    # It must hold a table and a staged one, and build a frame, or the measuring is at fault.
    assert node.static_bytes > 103 + 121
    assert node.stack_bytes > 116


def test_a_node_that_detours_fits_8_kib_of_flash_and_2_kib_of_ram_with_its_store_and_stack(measure):
    node = measure(DETOUR_SOURCES, DETOUR_STATE, DETOURS)
    print(f"\nnode with detours: {node}")
    assert node.flash_bytes <= 8192
    assert node.static_bytes + node.stack_bytes <= 2048
    assert node.static_bytes > 1024 + 300 + 318


def test_a_whole_sensor_that_sleeps_fits_16_kib_of_flash_and_8_kib_of_ram(measure):
    sensor = measure([*DETOUR_SOURCES, *MESH_SOURCES, "bs_sensor.c"], SENSOR_STATE, DETOURS)
    print(f"\nwhole sensor: {sensor}")
    assert sensor.flash_bytes <= 16 * 1024
    assert 1024 + 12 * 116 < sensor.static_bytes + sensor.stack_bytes <= 8 * 1024


def test_the_gateway_fits_a_small_board(measure):
    gateway = measure(GATEWAY_SOURCES, GATEWAY_STATE)
    print(f"\ngateway: {gateway}")
    assert gateway.flash_bytes <= 4096
    assert gateway.static_bytes + gateway.stack_bytes <= 10 * 1024


def test_a_radio_frame_too_long_for_an_uplink_fails_to_compile(need_tool):
    flags = ["-fsyntax-only", "-DBS_MESSAGE_BYTES=1024", SOURCES / "bs_gateway.c"]
    run(need_tool("gcc"), "-DBS_RADIO_FRAME_BYTES=1023", *flags)
    refused = subprocess.run(
        [need_tool("gcc"), "-DBS_RADIO_FRAME_BYTES=1024", *flags], capture_output=True, text=True, check=False
    )
    assert "must be at most 1023" in refused.stderr

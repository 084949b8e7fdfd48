"""Detours and held readings among nodes and a gateway that run the released firmware."""

import pytest

from firmware_protocol.packets import Held, Refusal, RefusalReason, Report
from firmware_protocol.sealing import Sealer
from tests.release import today
from tests.release.r1.test_firmware import C, build
from tests.support.c_example import KEY, Example
from tests.support.c_operator import operating, table
from tests.support.firmware import SANITISED, run

# This mesh cannot cut a link, so paths lead by a node that does not exist.
NOBODY = 9


@pytest.fixture(scope="module")
def mixed(need_tool, tmp_path_factory):
    folder = tmp_path_factory.mktemp("mixed")
    shared = "-shared", "-fPIC", "-fvisibility=hidden"
    run(need_tool("gcc"), *shared, *SANITISED, "-o", folder / "today.so", *today.firmware())
    return build(folder / "mixed", C / "kit", *SANITISED, folder / "today.so", main=C / "mixed.c")


@pytest.fixture
def operator(mixed, tmp_path):
    """Only 0004 is today's."""
    with Example(mixed, tmp_path, arguments=["4"]) as example, operating(example) as connected:
        yield connected


@pytest.mark.slow
def test_a_released_nodes_report_is_detoured_and_released_relays_pass_it_on(operator):
    operator.deploy((2, 4), table((NOBODY, 1), (5, 3, 1)))
    operator.deploy((2, 4, 6), table((4, NOBODY, 1)))
    for node, detours, detour in (4, True, (5, 3)), (6, False, (4, 5, 3)):
        report, relays = operator.hear(Report, node, alarm=False, epoch=1)
        assert (report.detours, relays) == (detours, detour)


def test_a_released_nodes_readings_are_held_and_released_relays_pass_them_on(operator):
    confirmed = operator.deploy((2, 4), table((2, 1)))
    operator.deploy((2, 4, 6), table((4, NOBODY, 1)))
    # For these cycles 0004 has no way out.
    useless = Sealer(KEY, 7, 4).fragments(confirmed.epoch + 1, 10, table((NOBODY, 1)), 100)
    held, relays = next(
        (packet, relays)
        for packet, relays in operator.listen(useless, (2, 4))
        if isinstance(packet, Held) and packet.origin.node == 6 and packet.age_ms >= 5 * 60000
    )
    assert (held.readings, relays) == (((1, 21500), (2, 48000)), (2,))


def test_a_released_node_refuses_spare_paths(operator):
    spared = Sealer(KEY, 7, 2).fragments(1, 10, table((1,), (3, 1)), 100)
    operator.hear(Refusal, 2, spared, [2], reason=RefusalReason.MALFORMED)

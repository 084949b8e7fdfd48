"""More than 65,536 messages each way in one session. It is slow, so Python and C share one run."""

from dataclasses import replace
from functools import partial

import pytest

from firmware_protocol.station_link import Connection
from tests.support.firmware import Script, ShadowedGateway
from tests.support.link_bench import HELLO, LINES, Bench, exchange


@pytest.fixture(scope="module")
def long_run():
    """Fast on a clean line until the numbers are about to wrap, then on the worst line."""
    script = Script(driver=None)
    bench = Bench(hello=replace(HELLO, downlink_window=64), make_gateway=partial(ShadowedGateway, script))
    bench.connect()
    while len(bench.sent) < 2**16 - 100:
        bench.queue_uplinks(48)
        bench.send_downlinks(48)
        bench.drain()
    bench.line = LINES["all at once"]
    exchange(bench, rounds=200)
    return bench, script


@pytest.mark.slow
def test_n1_nothing_is_lost_or_repeated(long_run):
    bench, _ = long_run
    assert min(len(bench.queued), len(bench.sent)) > 2**16
    assert bench.stored == bench.queued
    assert bench.aired == bench.sent
    assert len(bench.events_of(Connection)) == 1


def test_the_c_gateway_does_the_same(long_run, driver):
    _, script = long_run
    script.driver = driver
    script.check()

"""What the station puts off while packets are waiting, and that nothing is lost by it."""

import pytest

from basestation.rehearsal.bench import Bench
from basestation.station.mesh.links import FEW_MESSAGES
from basestation.store.queries import ReadingFilter
from tests.support.networks import network_of


def counted(folder, has_backlog):
    """The successes and failures that the station has taken in, and each time that it weighed any."""
    folder.mkdir()
    with Bench(folder, network_of("a-base b-base", failure=0.03), simulation={"released": True}) as bench:
        bench.discover().deploy()
        tick, links, totals = bench.station.tick, bench.station.mesh.links, []
        bench.station.tick = lambda: tick(has_backlog)
        for _ in range(100):
            bench.run(1)
            totals.append([(way.sent, way.failed) for _, way in sorted(links.directions.items())])
        return totals, bench.station.readings.count


def test_a_backlog_delays_a_few_successes_and_no_failure_or_reading(tmp_path):
    (usual, readings), (delayed, readings_in_backlog) = (
        counted(tmp_path / str(has_backlog), has_backlog) for has_backlog in (False, True)
    )
    assert readings_in_backlog == readings
    assert delayed != usual and usual[0] != usual[-1]
    assert [failed for _, failed in usual[0]] != [failed for _, failed in usual[-1]]
    for ways, delayed_ways in zip(usual, delayed, strict=True):
        for (sent, failed), (delayed_sent, delayed_failed) in zip(ways, delayed_ways, strict=True):
            assert delayed_failed == failed and 0 <= sent - delayed_sent < FEW_MESSAGES


def test_a_reading_is_dated_before_its_wait_for_the_station(tmp_path):
    with Bench(tmp_path, network_of("a-base", failure=0)) as bench:
        bench.discover().run(2)
        station, handle = bench.station, bench.station.handle
        station.handle = lambda event: handle(event, waited_seconds=20.0)
        bench.run(1)
        late, prompt = station.readings.query(ReadingFilter(), 2)()
        assert late.time - prompt.time == pytest.approx(60 - 20, abs=1)

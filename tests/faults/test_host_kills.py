"""`kill -9`. benchmarks/load kills the real process many more times."""

import random

import pytest

from basestation.rehearsal.bench import Bench
from basestation.routing.generate import random_network
from rigs.kills import kill_repeatedly
from rigs.ledger import Ledger, stored_readings


@pytest.mark.slow
def test_what_the_api_and_the_link_acknowledged_survives(tmp_path):
    checked = kill_repeatedly(tmp_path, kills=2)
    assert checked["changes"] >= 10
    assert checked["readings"] > 0


@pytest.mark.slow
def test_crashes_at_many_moments_lose_and_double_no_reading(tmp_path):
    """On virtual time, from the first contact on, while nodes restart and the radio repeats packets."""
    rng = random.Random(1)
    with Bench(tmp_path, random_network(6), flush_seconds=30) as bench:
        ledger = Ledger(bench.simulation)
        bench.simulation.inject("radio-duplication 0.1")
        for _ in range(40):
            for _ in range(rng.randrange(1, 60)):
                bench.step()
            if rng.random() < 0.3:
                bench.simulation.inject(f"reset-node n{rng.randint(1, 6)}")
            if rng.random() < 0.5:
                # Stored, but the gateway is never told.
                bench.station.context.writes.flush()
            bench.crash()
            assert ledger.acknowledged() <= stored_readings(tmp_path)
            for _ in range(rng.randrange(30)):
                bench.step()
            bench.start()
        taken = ledger.taken()
        bench.run(2)
        assert len(taken) > 300
        assert taken <= stored_readings(tmp_path)

from dataclasses import replace

import pytest

from basestation.station.archive.rollups import Rollups
from basestation.store.records import ReadingRecord
from firmware_protocol.station_link import Connection
from tests.support.rollouts import Site

KEPT_MINUTES = 144


def oldest_kept_cycle(site):
    """As after a restart, which expires at once."""
    site.station.context.writes.flush()
    Rollups(site.station.context, site.station.mesh, site.station.summaries).expire_some()
    return site.database.load(ReadingRecord, limit=1)[0].cycle


def test_a_longer_cycle_does_not_age_the_readings_from_before_it(tmp_path):
    with Site(tmp_path, readings_days=KEPT_MINUTES / 1440).discover() as site:
        site.run(30)
        clock, first = site.station.context.clock, oldest_kept_cycle(site)
        changed = clock.cycle
        hello = replace(site.station.context.hello, cycle=clock.gateway_cycle, cycle_ms=600_000)
        site.station.handle(Connection(hello))
        site.station.tick()
        assert oldest_kept_cycle(site) == first

        site.run(13)
        minutes_since = 10 * (clock.cycle - changed)
        assert oldest_kept_cycle(site) == pytest.approx(changed - (KEPT_MINUTES - minutes_since), abs=1)
        assert len(site.events("cycle-changed")) == 1

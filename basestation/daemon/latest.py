"""What a sensor reads now. The console and Home Assistant are given the same."""

from collections.abc import Iterator
from typing import NamedTuple

from basestation.station.mesh.symptoms import period_cycles
from basestation.station.state_machine import Station
from basestation.store.records import LatestRecord, NodeRecord


class Latest(NamedTuple):
    record: LatestRecord
    # The sensor has missed enough reports of this channel to count as silent.
    is_stale: bool


def latest_of(station: Station, node: NodeRecord) -> Iterator[Latest]:
    """By channel. What a new board measured on the workbench is not the value of the place that it took."""
    context, placements = station.context, station.mesh.inventory.placements.of(node.id)
    stale_cycles = context.settings.silence_reports * period_cycles(node)
    for _, last in sorted(station.summaries.latest.get(node.id, {}).items()):
        if placements[last.placement].series == placements[-1].series:
            is_old = context.clock.cycle - last.cycle > stale_cycles
            # With no gateway, no cycles are counted.
            yield Latest(last, is_old or node.silent or not context.connected)

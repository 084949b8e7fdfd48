"""Readings that stay outside their target band.

An excursion begins with one reading outside, and is over once readings have stayed inside for a while. It
is a problem when its time outside adds up to `band_minutes`. So a spike is none, and a value that hovers at
a limit is one problem, not many. Only the latest values are looked at, once a cycle: reports cost nothing.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from basestation.station.health.problems import Problem, duration, key_of
from basestation.station.mesh.channels import Band
from basestation.station.mesh.knowledge import Mesh
from basestation.station.state.context import Context
from basestation.store.records import LatestRecord
from firmware_protocol.packets import MILLI

# An excursion is over after this many times `band_minutes` inside.
RELIEF = 2


@dataclass(slots=True)
class _Excursion:
    band: Band
    # Of the last reading that was counted.
    cycle: int
    value: float
    is_problem: bool = False
    outside_seconds: float = 0.0
    inside_since_cycle: int | None = None


class Excursions:
    def __init__(
        self, context: Context, mesh: Mesh, latest: Mapping[str, Mapping[int, LatestRecord]]
    ) -> None:
        self._context = context
        self._mesh = mesh
        self._latest = latest
        self._open: dict[str, dict[int, _Excursion]] = {}
        for node, own in latest.items():
            for channel, last in own.items():
                if key_of("out-of-band", (node,), channel) in context.record.problems:
                    band = mesh.channels.band(node, channel)
                    resumed = _Excursion(band, last.cycle - 1, last.milli / MILLI, is_problem=True)
                    self._open.setdefault(node, {})[channel] = resumed

    def on_cycle(self) -> None:
        channels, entries = self._mesh.channels, self._mesh.inventory.records
        site_has_bands = any(channels.get(number).band for number in channels.described)
        for node, own in self._latest.items():
            entry = entries.get(node)
            if entry and entry.retired:
                self._open.pop(node, None)
            elif site_has_bands or (entry and entry.bands) or self._open.get(node):
                for channel, last in own.items():
                    self._follow(self._open.setdefault(node, {}), last, channels.band(node, channel))

    def problems_of(self, node: str) -> Iterator[Problem]:
        for number, excursion in self._open.get(node, {}).items():
            if excursion.is_problem:
                yield self._problem(node, number, excursion)

    def _follow(self, own: dict[int, _Excursion], last: LatestRecord, band: Band) -> None:
        excursion, value = own.get(last.channel), last.milli / MILLI
        if excursion and excursion.band != band:
            excursion.band = band
            if not band.side_of(excursion.value):
                del own[last.channel]
                return
        if last.doubt or (excursion and last.cycle <= excursion.cycle):
            return
        if excursion is None:
            if band.side_of(value):
                own[last.channel] = _Excursion(band, last.cycle, value)
            return
        cycle_seconds, limit_seconds = self._context.clock.cycle_seconds, self._limit_seconds
        if band.side_of(value):
            if excursion.inside_since_cycle is None:
                excursion.outside_seconds += (last.cycle - excursion.cycle) * cycle_seconds
            excursion.inside_since_cycle = None
            excursion.is_problem |= excursion.outside_seconds >= limit_seconds
        elif excursion.inside_since_cycle is None:
            excursion.inside_since_cycle = last.cycle
        elif (last.cycle - excursion.inside_since_cycle) * cycle_seconds >= RELIEF * limit_seconds:
            del own[last.channel]
        excursion.cycle, excursion.value = last.cycle, value

    @property
    def _limit_seconds(self) -> float:
        return 60 * self._context.settings.band_minutes

    def _problem(self, node: str, number: int, excursion: _Excursion) -> Problem:
        channel, band = self._mesh.channels.get(number), excursion.band
        reading = f"{excursion.value:.10g} {channel.unit}".rstrip()
        side = band.side_of(excursion.value)
        target = band.in_words(channel.unit)
        evidence = f"It last read {reading}, which is {side or 'back inside'} the band ({target})."
        if not side:
            evidence += f" This ends once it has stayed inside for {duration(RELIEF * self._limit_seconds)}."
        cause = f"{channel.name} is out of its target band at {node}."
        advice = "Check the room. If the band does not suit this sensor, give the sensor a band of its own."
        return Problem("out-of-band", (node,), cause, evidence, advice, channel=number)

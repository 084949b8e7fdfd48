"""Channels' names and units, and the bands in which readings should stay."""

from pydantic import Field

from basestation.errors import NotFoundError
from basestation.facade.common import ONE_LINE, Body, Section, View
from basestation.station.mesh import channels

# A reading is 32 bits of thousandths.
LARGEST_VALUE = 2**31 / 1000


class Band(View):
    """In the channel's unit. A value on a limit is inside, and null is no limit."""

    low: float | None
    high: float | None


class NewBand(Body):
    low: float | None = Field(default=None, ge=-LARGEST_VALUE, le=LARGEST_VALUE)
    high: float | None = Field(default=None, ge=-LARGEST_VALUE, le=LARGEST_VALUE)


class Channel(View):
    number: int
    key: str = Field(description="Its key in a reading's `values`, whatever its name")
    name: str
    unit: str
    band: Band = Field(description="For every sensor that has none of its own")


class ChannelChange(Body):
    """Fields left out stay as they are. Null goes back to the default."""

    name: str | None = Field(default=None, max_length=60, pattern=ONE_LINE)
    unit: str | None = Field(default=None, max_length=20, pattern=ONE_LINE)
    band: NewBand | None = None


class Channels(Section):
    def all(self) -> list[Channel]:
        with self._daemon.station() as station:
            sent = (number for own in station.summaries.latest.values() for number in own)
            known = station.mesh.channels
            return [Channel.of(known.get(number)) for number in sorted({*known.described, *sent})]

    def change(self, number: int, change: ChannelChange, actor: str) -> Channel:
        with self._daemon.command() as station:
            now, given = station.mesh.channels.get(number), change.model_fields_set
            default = channels.default_of(number)
            name = (change.name or "").strip() if "name" in given else now.name
            unit = (change.unit or "").strip() if "unit" in given else now.unit
            band = channels.Band(**dict(change.band or NewBand())) if "band" in given else now.band
            wanted = channels.Channel(number, now.key, name or default.name, unit or default.unit, band)
            station.mesh.channels.describe(wanted, actor)
            return Channel.of(wanted)

    def set_band(self, node: str, number: int, band: NewBand | None, actor: str) -> Band:
        """Returns the one that now holds."""
        with self._daemon.command() as station:
            if node not in station.mesh.snapshot().sensors or station.mesh.inventory.of(node).removed:
                raise NotFoundError(f"there is no sensor {node}")
            own = None if band is None else channels.Band(band.low, band.high)
            station.mesh.channels.set_band(node, number, own, actor)
            return Band.of(station.mesh.channels.band(node, number))

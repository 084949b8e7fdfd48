"""What each channel measures, and the band in which its readings should stay.

A channel's band holds for the whole site, unless a sensor has its own. One with neither limit is no band,
which is how a sensor is excused from the site's.
"""

from dataclasses import dataclass
from typing import Literal

from basestation.errors import ConflictError, InputError
from basestation.station.mesh.inventory import Inventory
from basestation.station.state.context import Context
from basestation.store.records import ChannelRecord

# The protocol fixes these: the key in a reading's values, the name and the unit.
STANDARD = {1: ("temperature_c", "Temperature", "°C"), 2: ("humidity_percent", "Humidity", "%RH")}


def key_of(channel: int) -> str:
    """Programs rely on it, so it does not follow the channel's name."""
    return STANDARD[channel][0] if channel in STANDARD else f"channel_{channel}"


@dataclass(frozen=True)
class Band:
    """In the channel's unit. A value on a limit is inside."""

    low: float | None = None
    high: float | None = None

    def __post_init__(self) -> None:
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise InputError(f"the band's low limit, {self.low:g}, must be below its high one, {self.high:g}")

    def __bool__(self) -> bool:
        return self.low is not None or self.high is not None

    def side_of(self, value: float) -> Literal["below", "above"] | None:
        if self.low is not None and value < self.low:
            return "below"
        return "above" if self.high is not None and value > self.high else None

    def in_words(self, unit: str) -> str:
        if self.low is None:
            return "none" if self.high is None else f"at most {self.high:g} {unit}".rstrip()
        limits = f"at least {self.low:g}" if self.high is None else f"{self.low:g} to {self.high:g}"
        return f"{limits} {unit}".rstrip()


@dataclass(frozen=True)
class Channel:
    number: int
    key: str
    name: str
    # Empty if none has been given.
    unit: str
    band: Band


def default_of(number: int) -> Channel:
    return Channel(number, *STANDARD.get(number, (key_of(number), f"Channel {number}", "")), Band())


class Channels:
    def __init__(self, context: Context, inventory: Inventory) -> None:
        self._context = context
        self._inventory = inventory
        self._channels = {
            each.number: Channel(
                each.number, key_of(each.number), each.name, each.unit, Band(each.low, each.high)
            )
            for each in context.database.load(ChannelRecord)
        }

    @property
    def described(self) -> set[int]:
        """The standard ones, and those of which an operator has said something."""
        return {*STANDARD, *(number for number, each in self._channels.items() if each != default_of(number))}

    def get(self, number: int) -> Channel:
        return self._channels.get(number) or default_of(number)

    def own_bands(self, node: str) -> dict[int, Band]:
        return {int(number): Band(*limits) for number, limits in self._inventory.of(node).bands.items()}

    def band(self, node: str, number: int) -> Band:
        """The one that holds for this sensor."""
        limits = self._inventory.of(node).bands.get(str(number))
        return self.get(number).band if limits is None else Band(*limits)

    def describe(self, channel: Channel, actor: str) -> None:
        number, name, unit, band = channel.number, channel.name, channel.unit, channel.band
        if channel == self.get(number):
            return
        if number in STANDARD and unit != default_of(number).unit:
            raise InputError(f"unit: sensors always send channel {number} in {default_of(number).unit}")
        for other in map(self.get, self.described - {number}):
            if other.name.casefold() == name.casefold():
                raise ConflictError(f"channel {other.number} is already named {other.name!r}")
        with self._context.writes.atomically(ChannelRecord(number, name, unit, band.low, band.high)):
            in_unit = f", in {unit}" if unit else ""
            message = f"Channel {number} is {name!r}{in_unit}. Its target band: {band.in_words(unit)}."
            self._context.note("channel-changed", message, actor=actor, channel=number)
        self._channels[number] = channel

    def set_band(self, node: str, number: int, band: Band | None, actor: str) -> None:
        """None goes back to the site's."""
        if band == self.own_bands(node).get(number):
            return
        entry, channel = self._inventory.of(node), self.get(number)
        others = {key: limits for key, limits in entry.bands.items() if key != str(number)}
        words = "the site's" if band is None else band.in_words(channel.unit)
        with self._context.writes.atomically(entry):
            entry.bands = others if band is None else others | {str(number): [band.low, band.high]}
            message = f"The target band for {channel.name!r} at node {node} is now {words}."
            self._context.note("band-changed", message, actor=actor, nodes=[node], channel=number)
        self._inventory.records[node] = entry

"""Readings with chosen times and values, handed to a station as if a node had sent them."""

from firmware_protocol.packets import Held, Origin, Reading


def take(station, node, time, values, shared=False):
    readings = tuple(Reading(channel, round(1000 * value)) for channel, value in values.items())
    held = Held(origin=Origin(int(node, 16), 0, 0), age_ms=0, holds=1, readings=readings)
    station.readings.add(node, held, station.context.clock.cycle, float(time), shared, is_possible=False)

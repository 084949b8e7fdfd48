"""Describes the sensors to Home Assistant, by its MQTT discovery.

Everything here is a retained message. The station works out which there should be, and publishes the
difference from those that the broker has. That covers renames, removals while either was off, and a broker
that has lost its memory. Home Assistant gets them all again whenever it subscribes.
"""

import hashlib
import json
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from basestation.daemon.latest import latest_of
from basestation.daemon.mqtt import Publisher
from basestation.daemon.time_zone import local_zone
from basestation.station.health.due import due_day
from basestation.station.mesh.channels import Channel
from basestation.station.mesh.snapshot import Snapshot
from basestation.station.state_machine import Station
from firmware_protocol.packets import MILLI

PAUSE_SECONDS = 5.0
# Home Assistant knows humidity only in %.
STANDARD = {
    1: {"device_class": "temperature", "unit_of_measurement": "°C"},
    2: {"device_class": "humidity", "unit_of_measurement": "%"},
}
BATTERY = {
    "battery_percent": {
        "name": "Battery",
        "device_class": "battery",
        "unit_of_measurement": "%",
        "state_class": "measurement",
        "entity_category": "diagnostic",
    },
    "battery_due": {"name": "Battery due", "device_class": "date", "entity_category": "diagnostic"},
}


@dataclass(frozen=True)
class Device:
    node: str
    # A board that replaces another takes over its series, and with that its entities and their history.
    series: str
    name: str | None
    channels: tuple[Channel, ...]
    has_battery: bool


@dataclass(frozen=True)
class Sensor:
    device: Device
    is_heard: bool
    state: dict[str, float | str | None]


class HomeAssistant:
    def __init__(
        self, publisher: Publisher, prefix: str, station: Callable[[], AbstractContextManager[Station]]
    ) -> None:
        self._publisher = publisher
        self._station = station
        # Stations that share a broker have topics of their own.
        self._id = f"basestation_{hashlib.sha256(publisher.topic.encode()).hexdigest()[:8]}"
        self._folder = f"{prefix.rstrip('/')}/sensor/{self._id}"
        self._configs: dict[Device, dict[str, str]] = {}
        topic = publisher.topic
        publisher.own(f"{self._folder}/+/config", f"{topic}/+/state", f"{topic}/+/availability")

    def run(self, stop: threading.Event) -> None:
        while not stop.wait(PAUSE_SECONDS):
            if not self._publisher.connected:
                continue
            with self._station() as station:
                # Until then, a sensor's channels may not all be known, and would be taken for removed.
                if not station.summaries.caught_up:
                    continue
                sensors = list(sensors_of(station))
            self._publisher.retain(self._messages(sensors))

    def _messages(self, sensors: list[Sensor]) -> dict[str, str]:
        devices = (sensor.device for sensor in sensors)
        self._configs = {each: self._configs.get(each) or dict(self._describe(each)) for each in devices}
        messages = {}
        for sensor in sensors:
            own = f"{self._publisher.topic}/{sensor.device.node}"
            messages[f"{own}/state"] = json.dumps(sensor.state)
            messages[f"{own}/availability"] = "online" if sensor.is_heard else "offline"
            messages |= self._configs[sensor.device]
        return messages

    def _describe(self, device: Device) -> Iterator[tuple[str, str]]:
        topic, series = self._publisher.topic, device.series.replace("/", "-")
        shared = {
            "state_topic": f"{topic}/{device.node}/state",
            "availability": [{"topic": f"{topic}/status"}, {"topic": f"{topic}/{device.node}/availability"}],
            "availability_mode": "all",
            "device": {
                "identifiers": [f"{self._id}_{series}"],
                "name": device.name or f"Sensor {device.node}",
                "model": f"Mesh node {device.node}",
            },
            "origin": {"name": "basestation"},
        }
        entities = {channel.key: _measure(channel) for channel in device.channels}
        for key, own in (entities | (BATTERY if device.has_battery else {})).items():
            ids = {"unique_id": f"{self._id}_{series}_{key}", "value_template": f"{{{{ value_json.{key} }}}}"}
            yield f"{self._folder}/{series}_{key}/config", json.dumps(own | ids | shared)


def _measure(channel: Channel) -> dict[str, Any]:
    unit = {"unit_of_measurement": channel.unit} if channel.unit else {}
    return {"name": channel.name, "state_class": "measurement"} | STANDARD.get(channel.number, unit)


def sensors_of(station: Station) -> Iterator[Sensor]:
    """Those in use. A replacement counts before it is heard, or its entities would be deleted meanwhile."""
    inventory, snapshot, latest = station.mesh.inventory, station.mesh.snapshot(), station.summaries.latest
    sent: dict[str, set[int]] = defaultdict(set)
    for node, own in latest.items():
        for placement in inventory.placements.of(node):
            sent[placement.series] |= own.keys()
    heirs = (node for node, entry in inventory.records.items() if entry.series in sent)
    for node in dict.fromkeys((*snapshot.sensors, *heirs)):
        entry, record = inventory.of(node), snapshot.sensors.get(node)
        if entry.retired:
            continue
        series = entry.series or node
        channels = tuple(map(station.mesh.channels.get, sorted(sent[series])))
        # Home Assistant shows no age, so an old value would pass for the present one.
        values = {
            last.channel: last.milli / MILLI
            for last, is_stale in (latest_of(station, record) if record else ())
            if not is_stale and not last.doubt
        }
        state: dict[str, float | str | None] = {each.key: values.get(each.number) for each in channels}
        has_battery = not snapshot.nodes[node].mains if record else not entry.mains
        is_heard = bool(record and not record.silent and station.context.connected)
        device = Device(node, series, entry.name, channels, has_battery)
        yield Sensor(device, is_heard, state | (_battery(station, snapshot, node) if has_battery else {}))


def _battery(station: Station, snapshot: Snapshot, node: str) -> dict[str, float | str | None]:
    charge, due = (
        snapshot.charges.get(node),
        due_day(snapshot, node, station.context.clock.time, local_zone()),
    )
    return {
        "battery_percent": charge.percent if charge else None,
        "battery_due": due.isoformat() if due else None,
    }

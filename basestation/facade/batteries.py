"""A battery round: the sensors to visit before some date, in the order of a walk through the building."""

import re
from datetime import date, datetime, timedelta, tzinfo
from typing import Literal

from pydantic import Field

from basestation.daemon.time_zone import local_zone
from basestation.facade.common import Date, Section, View, date_of
from basestation.facade.floors import Pin, pin_view
from basestation.station.health.due import due_day
from basestation.station.mesh.snapshot import Snapshot
from basestation.station.state_machine import Station

USUAL_DAYS = 90
# A round's own changes stay on its list for this long.
JUST_CHANGED_SECONDS = 86400

Reason = Literal["due", "silent", "unknown", "changed"]


class BatteryStop(View):
    node: str
    name: str | None
    pin: Pin | None
    reason: Reason = Field(
        description="`silent` may have a flat battery. `unknown` has no forecast. "
        "`changed` got a new one in the last 24 hours"
    )
    due: date | None = Field(description="The early end of its forecast")
    battery_mah: float | None
    charge_percent: int | None = Field(description="Of a silent sensor, the station's last estimate")
    battery_swapped: Date | None


class BatteryRound(View):
    before: date
    items: list[BatteryStop] = Field(description="By floor, then by name")


class Batteries(Section):
    def round(self, before: date | None) -> BatteryRound:
        """Days are those of the station's time zone."""
        zone = local_zone()
        with self._daemon.station() as station:
            today = datetime.fromtimestamp(station.context.clock.time, zone).date()
            return battery_round(station, before or today + timedelta(USUAL_DAYS), zone)


def battery_round(station: Station, before: date, zone: tzinfo) -> BatteryRound:
    snapshot, inventory, now = station.mesh.snapshot(), station.mesh.inventory, station.context.clock.time
    stops = []
    for node, record in snapshot.sensors.items():
        if snapshot.nodes[node].mains or inventory.of(node).retired:
            continue
        charge, due = snapshot.charges.get(node), due_day(snapshot, node, now, zone)
        is_new = record.swap_time is not None and 0 <= now - record.swap_time < JUST_CHANGED_SECONDS
        if reason := _reason(snapshot, node, is_due=due is not None and due < before, is_new=is_new):
            stops.append(
                BatteryStop(
                    node=node,
                    name=inventory.of(node).name,
                    pin=pin_view(station, node),
                    reason=reason,
                    due=due,
                    battery_mah=snapshot.capacity_mah(node) or None,
                    charge_percent=charge.percent if charge else None,
                    battery_swapped=date_of(record.swap_time) if record.swap_time else None,
                )
            )
    return BatteryRound(before=before, items=sorted(stops, key=_place))


def _reason(snapshot: Snapshot, node: str, is_due: bool, is_new: bool) -> Reason | None:
    if is_new:
        return "changed"
    if node in snapshot.absent:
        return "silent"
    return "due" if is_due else None if snapshot.capacity_mah(node) else "unknown"


def _place(stop: BatteryStop) -> tuple[object, ...]:
    """Room 2 comes before room 10. Those on no floor, or with no name, come last."""

    def words(text: str) -> list[str | int]:
        parts = re.split(r"([0-9]+)", text.casefold())
        return [int(part) if index % 2 else part for index, part in enumerate(parts)]

    floor = stop.pin.floor_name if stop.pin else ""
    return not floor, words(floor), not stop.name, words(stop.name or ""), stop.node

"""Floor plans, and the pins that show where nodes are on them."""

from pydantic import Field

from basestation.errors import InputError, NotFoundError
from basestation.facade.common import LARGEST_ID, Body, Date, Section, View
from basestation.station.state_machine import Station
from basestation.store import documents
from basestation.store.records import FloorImageRecord
from basestation.surveys.pictures import Picture


class Floor(View):
    id: int
    name: str
    width: int = Field(description="Of its plan, in pixels")
    height: int
    size_bytes: int
    uploaded: Date


class NewPin(Body):
    floor: int = Field(ge=0, le=LARGEST_ID)
    x: float = Field(ge=0, le=1, description="From 0 at the plan's left edge to 1 at its right")
    y: float = Field(ge=0, le=1, description="From 0 at the plan's top edge to 1 at its bottom")


class Pin(View):
    """Where a node is on a floor's plan: `x` of the way across, and `y` of the way down."""

    floor: int
    floor_name: str
    x: float
    y: float


class Floors(Section):
    def all(self) -> list[Floor]:
        with self._daemon.station() as station:
            return [Floor.of(floor) for floor in station.mesh.floors.records.values()]

    def add(self, name: str, plan: Picture, actor: str) -> Floor:
        size = plan.width, plan.height
        with self._daemon.command() as station:
            return Floor.of(
                station.mesh.floors.add(_trimmed(name), plan.content, plan.media_type, size, actor)
            )

    def redraw(self, floor: int, plan: Picture, actor: str) -> Floor:
        size = plan.width, plan.height
        with self._daemon.command() as station:
            return Floor.of(station.mesh.floors.redraw(floor, plan.content, plan.media_type, size, actor))

    def rename(self, floor: int, name: str, actor: str) -> Floor:
        with self._daemon.command() as station:
            return Floor.of(station.mesh.floors.rename(floor, _trimmed(name), actor))

    def remove(self, floor: int, actor: str) -> None:
        with self._daemon.command() as station:
            station.mesh.floors.remove(floor, actor)

    def plan(self, floor: int) -> Picture:
        with self._daemon.station() as station:
            record = station.mesh.floors.get(floor)
            (image,) = self._daemon.database.load(FloorImageRecord, floor=floor)
            return Picture(image.content, record.media_type, record.width, record.height)

    def pin(self, node: str, pin: NewPin | None, actor: str) -> Pin | None:
        with self._daemon.command() as station:
            if node not in station.mesh.snapshot().nodes or station.mesh.inventory.of(node).removed:
                raise NotFoundError(f"there is no node {node}")
            station.mesh.floors.pin(node, documents.Pin(**dict(pin)) if pin else None, actor)
            return pin_view(station, node)


def pin_view(station: Station, node: str) -> Pin | None:
    pin = station.mesh.inventory.of(node).pin
    return Pin.of(pin, floor_name=station.mesh.floors.get(pin.floor).name) if pin else None


def _trimmed(name: str) -> str:
    if not name.strip():
        raise InputError("name: must not be blank")
    return name.strip()

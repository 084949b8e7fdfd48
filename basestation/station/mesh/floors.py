"""Floor plans, and where on them the nodes are. They are for people: routing takes no notice of them."""

from basestation.errors import ConflictError, NotFoundError
from basestation.station.mesh.inventory import Inventory
from basestation.station.state.context import Context
from basestation.store.documents import Pin
from basestation.store.records import FloorImageRecord, FloorRecord

MOST_FLOORS = 50


class Floors:
    def __init__(self, context: Context, inventory: Inventory) -> None:
        self._context = context
        self._inventory = inventory
        self.records = {floor.id: floor for floor in context.database.load(FloorRecord, removed=False)}

    def get(self, floor_id: int) -> FloorRecord:
        if floor_id not in self.records:
            raise NotFoundError(f"there is no floor {floor_id}")
        return self.records[floor_id]

    def add(
        self, name: str, content: bytes, media_type: str, size: tuple[int, int], actor: str
    ) -> FloorRecord:
        if len(self.records) >= MOST_FLOORS:
            raise ConflictError(f"there are already {MOST_FLOORS} floors; remove one")
        self._check_free(name)
        floor = FloorRecord(self._context.next_serial(self._context.database.last_id(FloorRecord)), name)
        with self._context.writes.atomically(floor):
            self._draw(floor, content, media_type, size)
            self._note(floor, f"Added the floor {name!r}.", actor)
        self.records[floor.id] = floor
        return floor

    def redraw(
        self, floor_id: int, content: bytes, media_type: str, size: tuple[int, int], actor: str
    ) -> FloorRecord:
        """Its pins stay, each as far across and down the new plan as it was on the old."""
        floor = self.get(floor_id)
        with self._context.writes.atomically(floor):
            self._draw(floor, content, media_type, size)
            self._note(floor, f"Replaced the plan of {floor.name!r}.", actor)
        return floor

    def rename(self, floor_id: int, name: str, actor: str) -> FloorRecord:
        floor = self.get(floor_id)
        if name != floor.name:
            self._check_free(name, floor)
            with self._context.writes.atomically(floor):
                self._note(floor, f"Renamed the floor {floor.name!r} to {name!r}.", actor)
                floor.name = name
        return floor

    def remove(self, floor_id: int, actor: str) -> None:
        floor = self.get(floor_id)
        pinned = [
            each for each in self._inventory.records.values() if each.pin and each.pin.floor == floor_id
        ]
        with self._context.writes.atomically(floor, *pinned):
            floor.removed = True
            self._context.writes.add(FloorImageRecord(floor_id, b""))
            for entry in pinned:
                entry.pin = None
            self._note(floor, f"Removed the floor {floor.name!r}.", actor)
        del self.records[floor_id]

    def pin(self, node: str, pin: Pin | None, actor: str) -> None:
        entry = self._inventory.of(node)
        either = pin or entry.pin
        if either is None or pin == entry.pin:
            return
        floor = self.get(either.floor)
        message = f"{'Put' if pin else 'Took'} {node} {'on' if pin else 'off'} the plan of {floor.name!r}."
        with self._context.writes.atomically(entry):
            entry.pin = pin
            self._context.note("node-pinned", message, actor=actor, nodes=[node], floor=floor.id)
        self._inventory.records[node] = entry

    def _draw(self, floor: FloorRecord, content: bytes, media_type: str, size: tuple[int, int]) -> None:
        floor.media_type, (floor.width, floor.height) = media_type, size
        floor.size_bytes, floor.uploaded_time = len(content), self._context.clock.time
        self._context.writes.add(FloorImageRecord(floor.id, content))

    def _check_free(self, name: str, own: FloorRecord | None = None) -> None:
        for floor in self.records.values():
            if floor is not own and floor.name.casefold() == name.casefold():
                raise ConflictError(f"there is already a floor named {floor.name!r}")

    def _note(self, floor: FloorRecord, message: str, actor: str) -> None:
        self._context.note("floor-changed", message, actor=actor, floor=floor.id)

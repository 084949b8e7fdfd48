"""Floor plans, and the pins that show where nodes are on them."""

import threading
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from basestation.api.common import Actor, Id, Items, NodeId, Running
from basestation.api.routes.uploads import documented_body, uploaded_files
from basestation.facade.common import ONE_LINE, Body
from basestation.facade.floors import Floor, NewPin, Pin
from basestation.surveys.pictures import Picture, read_picture

router = APIRouter(tags=["floors"])

LONGEST_NAME = 100
# Unpacking a large picture takes much memory, so they take turns.
_unpacking = threading.Lock()


class FloorChange(Body):
    name: str = Field(max_length=LONGEST_NAME, pattern=ONE_LINE)


def _unpack(data: bytes) -> Picture:
    with _unpacking:
        return read_picture(data, "plan")


async def _plan(request: Request) -> Picture:
    return await run_in_threadpool(_unpack, (await uploaded_files(request, "plan"))["plan"])


Plan = Annotated[Picture, Depends(_plan)]


@router.get("/floors")
def list_floors(station: Running) -> Items[Floor]:
    """In the order that they were added. Each node's `pin` says which it is on."""
    return Items(items=station.floors.all())


@router.post("/floors", status_code=201, openapi_extra=documented_body("plan"))
def add_floor(
    station: Running,
    actor: Actor,
    name: Annotated[str, Query(max_length=LONGEST_NAME, pattern=ONE_LINE)],
    plan: Plan,
) -> Floor:
    """The body is its plan: a PNG, JPEG, WebP, GIF or BMP of at most 20 MB. Only the pixels are kept."""
    return station.floors.add(name, plan, actor)


@router.patch("/floors/{id}")
def rename_floor(station: Running, actor: Actor, id: Id, change: FloorChange) -> Floor:
    return station.floors.rename(id, change.name, actor)


@router.delete("/floors/{id}", status_code=204)
def remove_floor(station: Running, actor: Actor, id: Id) -> None:
    """With its plan and its pins. The nodes themselves stay."""
    station.floors.remove(id, actor)


@router.get(
    "/floors/{id}/plan",
    response_class=Response,
    responses={200: {"content": {"image/png": {}, "image/jpeg": {}}}},
)
def get_plan(station: Running, id: Id) -> Response:
    plan = station.floors.plan(id)
    return Response(plan.content, media_type=plan.media_type)


@router.put("/floors/{id}/plan", openapi_extra=documented_body("plan"))
def replace_plan(station: Running, actor: Actor, id: Id, plan: Plan) -> Floor:
    """The pins stay, each as far across and down the new plan as it was on the old."""
    return station.floors.redraw(id, plan, actor)


@router.put("/nodes/{node}/pin", response_model=Pin)
def pin_node(station: Running, actor: Actor, node: NodeId, pin: NewPin) -> Pin | None:
    """Put it on a floor's plan, or move it there. This does not change its `x` and `y` in metres."""
    return station.floors.pin(node, pin, actor)


@router.delete("/nodes/{node}/pin", status_code=204)
def unpin_node(station: Running, actor: Actor, node: NodeId) -> None:
    station.floors.pin(node, None, actor)

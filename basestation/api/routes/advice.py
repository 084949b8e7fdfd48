"""What to change on site."""

from fastapi import APIRouter, Response

from basestation.api.common import Running
from basestation.api.guard import PREFIX
from basestation.facade.advice import AdviceRun
from basestation.routing.advice.model import AdviceRequest

router = APIRouter(tags=["advice"])


@router.post("/advice", status_code=202)
def start_advice(station: Running, response: Response, request: AdviceRequest | None = None) -> AdviceRun:
    """Try mains, new batteries and new relays on today's estimates. Nothing is sent to the nodes."""
    response.headers["Location"] = f"{PREFIX}/advice"
    return station.advice.start(request or AdviceRequest())


@router.get("/advice")
def get_advice(station: Running) -> AdviceRun:
    """The latest since the station started."""
    return station.advice.latest()

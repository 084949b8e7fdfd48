"""What the routes share: parameters, and the shapes of times, lists and figures."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Annotated, Generic, Protocol, TypeVar

from fastapi import Depends, Path, Query, Request
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from basestation.station.picture import Outlook
from basestation.station.service import Service

# The largest whole number that JavaScript keeps exactly.
LARGEST_ID = 2**53 - 1
NODE_PATTERN = r"^[0-9a-fA-F]{4}$"
ONE_LINE = r"^[^\x00-\x1f\x7f]+$"

Item = TypeVar("Item")


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


async def _actor(request: Request) -> str:
    return str(request.state.token.name)


Running = Annotated[Service, Depends(_service)]
Actor = Annotated[str, Depends(_actor)]
Id = Annotated[int, Path(ge=0, le=LARGEST_ID)]
NodeId = Annotated[str, Path(pattern=NODE_PATTERN, description="Four hex digits"), AfterValidator(str.lower)]
NodeFilter = Annotated[str | None, Query(pattern=NODE_PATTERN)]
Limit = Annotated[int, Query(ge=1, le=1000)]
Before = Annotated[int | None, Query(ge=0, le=LARGEST_ID, description="Only ids below this")]
After = Annotated[int | None, Query(ge=0, le=LARGEST_ID, description="Only ids above this, oldest first")]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, strict=True)


class Items(BaseModel, Generic[Item]):
    items: list[Item]


class Page(Items[Item], Generic[Item]):
    next: int | None = Field(description="Pass as `before` (or `after`, if used) for more; null at the end")


class Figures(BaseModel):
    """Of some routes, on today's estimates."""

    lifetime_years: float | None = Field(description="Until the first battery runs out; null if none does")
    fragility: float = Field(description="Messages a cycle at risk on the riskiest path")
    expected_loss: float = Field(description="Messages lost a cycle")
    delivery: float = Field(description="The part of all messages that arrives")


class _Numbered(Protocol):
    id: int


def next_id(records: Sequence[_Numbered], limit: int) -> int | None:
    return records[-1].id if len(records) == limit else None


def figures_of(outlook: Outlook | None) -> Figures | None:
    return Figures(**outlook._asdict()) if outlook else None


def date_of(time: float) -> datetime:
    return datetime.fromtimestamp(round(time, 3), UTC)


def date_or_none(time: float | None) -> datetime | None:
    return None if time is None else date_of(time)

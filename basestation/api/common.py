"""What the routes share: parameters, and the shapes of lists."""

from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Path, Query, Request
from pydantic import AfterValidator, BaseModel, Field

from basestation.facade import Facade
from basestation.facade.common import LARGEST_ID as LARGEST_ID

NODE_PATTERN = r"^[0-9a-fA-F]{4}$"

Item = TypeVar("Item")


async def _facade(request: Request) -> Facade:
    facade: Facade = request.app.state.facade
    return facade


async def _actor(request: Request) -> str:
    return str(request.state.token.actor)


Running = Annotated[Facade, Depends(_facade)]
Actor = Annotated[str, Depends(_actor)]
Id = Annotated[int, Path(ge=0, le=LARGEST_ID)]
NodeId = Annotated[str, Path(pattern=NODE_PATTERN, description="Four hex digits"), AfterValidator(str.lower)]
NodeFilter = Annotated[str | None, Query(pattern=NODE_PATTERN)]
Limit = Annotated[int, Query(ge=1, le=1000)]
Before = Annotated[int | None, Query(ge=0, le=LARGEST_ID, description="Only ids below this")]
After = Annotated[int | None, Query(ge=0, le=LARGEST_ID, description="Only ids above this, oldest first")]


class Items(BaseModel, Generic[Item]):
    items: list[Item]


class Page(Items[Item], Generic[Item]):
    next: int | None = Field(description="Pass as `before` (or `after`, if used) for more; null at the end")


def page_of(items: list[Any], limit: int) -> Page[Any]:
    return Page(items=items, next=items[-1].id if len(items) == limit else None)

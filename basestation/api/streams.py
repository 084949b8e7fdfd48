"""Server-sent events that resume from an id, within a limit on open streams."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from typing import Annotated, Any

from fastapi import Header, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from basestation.api.common import LARGEST_ID
from basestation.api.guard import bearer
from basestation.errors import BusyError
from basestation.facade import Facade
from basestation.facade.archive import Event, Reading

POLL_SECONDS = 0.2
# Keeps proxies from closing a quiet stream, and shows when the client has gone.
KEEP_ALIVE_SECONDS = 15
BATCH = 500
# nginx would otherwise hold events back until it has a buffer full.
UNBUFFERED = {"X-Accel-Buffering": "no"}

LastEventId = Annotated[int | None, Header(ge=0, le=LARGEST_ID, description="Resume after this id")]
DOCUMENTED: dict[int | str, dict[str, Any]] = {
    200: {"description": "Each event's data is one item as JSON", "content": {"text/event-stream": {}}}
}

# Given an id, the items after it, and the id up to which it has looked.
Fetch = Callable[[int], tuple[Sequence[Event | Reading], int]]


class Stream(StreamingResponse):
    def __init__(
        self,
        request: Request,
        after: int | None,
        resumed: int | None,
        newest: Callable[[], int],
        fetch: Fetch,
    ) -> None:
        self._state = request.app.state
        self._facade: Facade = self._state.facade
        if self._state.open_streams >= self._facade.settings.max_streams:
            raise BusyError(f"{self._state.open_streams} streams are already open (the max_streams setting)")
        self._secret = bearer(request.headers)
        after = after if resumed is None else resumed
        # An id from the future is of some other station.
        start = newest() if after is None else min(after, newest())
        super().__init__(
            self._lines(start, newest, fetch), headers=UNBUFFERED, media_type="text/event-stream"
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self._state.open_streams += 1
        try:
            await super().__call__(scope, receive, send)
        finally:
            self._state.open_streams -= 1

    async def _lines(self, cursor: int, newest: Callable[[], int], fetch: Fetch) -> AsyncIterator[str]:
        yield ": open\n\n"
        quiet_seconds = 0.0
        while not self._facade.stopping.is_set() and self._facade.access.identify(self._secret):
            items: Sequence[Event | Reading] = []
            if newest() > cursor:
                items, cursor = await run_in_threadpool(fetch, cursor)
            if items or quiet_seconds >= KEEP_ALIVE_SECONDS:
                quiet_seconds = 0.0
                yield (
                    "".join(f"id: {item.id}\ndata: {item.model_dump_json()}\n\n" for item in items)
                    or ": idle\n\n"
                )
            if len(items) < BATCH:
                await asyncio.sleep(POLL_SECONDS)
                quiet_seconds += POLL_SECONDS

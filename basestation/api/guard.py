"""Checks every request before any route sees it: who it is from, and how large it is.

Access is refused by default, so a new route cannot be left open by mistake. Reading needs any token, and
everything else an operator's.
"""

import asyncio
import re
from contextlib import suppress

from fastapi import Response
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from basestation.api.guesses import LONGEST_WAIT_SECONDS, Guesses
from basestation.api.problems import problem
from basestation.facade import Facade
from basestation.surveys import pictures

PREFIX = "/api/v1"
PUBLIC_PATHS = ("/", "/docs", "/healthz", "/openapi.json", "/favicon.ico")
PUBLIC_FOLDER = "/console/"
# For when a proxy's own sign-in needs the Authorization header.
TOKEN_HEADER = "X-Basestation-Token"
UPLOAD_PATHS = (f"{PREFIX}/surveys", f"{PREFIX}/inventory")
PLAN_PATHS = re.compile(rf"{PREFIX}/floors(/[0-9]+/plan)?")
MOST_BODY_BYTES = 64 << 10
# An optimisation's request may hold a whole network.
LARGER_BODIES = {f"{PREFIX}/optimisations": 4 << 20}
SAFETY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def bearer(headers: Headers) -> str:
    if secret := headers.get(TOKEN_HEADER, "").strip():
        return secret
    scheme, _, secret = headers.get("authorization", "").partition(" ")
    return secret.strip() if scheme.lower() == "bearer" else ""


class Guard:
    def __init__(self, app: ASGIApp, facade: Facade) -> None:
        self._app = app
        self._facade = facade
        self._guesses = Guesses()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        headers, limit = Headers(scope=scope), self._body_limit(scope["path"])
        too_large = f"the body may have at most {limit:,} bytes"
        received = 0

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise HTTPException(413, too_large)
            return message

        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in SAFETY_HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        refusal = await self._refusal(scope, headers)
        if refusal is None and int(headers.get("content-length", 0)) > limit:
            refusal = problem(413, too_large)
        if scope["method"] == "HEAD":
            await _answer_head(refusal or self._app, scope, receive_within_limit, send_safely)
        else:
            await (refusal or self._app)(scope, receive_within_limit, send_safely)

    def _body_limit(self, path: str) -> int:
        if PLAN_PATHS.fullmatch(path):
            return pictures.MOST_BYTES
        upload_bytes = int(self._facade.settings.max_upload_mb * 1e6)
        return upload_bytes if path in UPLOAD_PATHS else LARGER_BODIES.get(path, MOST_BODY_BYTES)

    async def _refusal(self, scope: Scope, headers: Headers) -> Response | None:
        path, reads = scope["path"], scope["method"] in ("GET", "HEAD")
        if path in PUBLIC_PATHS or path.startswith(PUBLIC_FOLDER):
            return None
        secret, address = bearer(headers), (scope.get("client") or ("",))[0]
        if secret and not await self._guesses.take_turn(address, secret):
            detail = "too many wrong tokens have come from this address; try again shortly"
            return problem(429, detail, {"Retry-After": str(LONGEST_WAIT_SECONDS)})
        token = self._facade.access.identify(secret)
        self._guesses.settle(address, secret, right=token is not None)
        if token is None:
            detail = "send `Authorization: Bearer TOKEN` with a valid token; one is in the data directory"
            if not secret and headers.get("authorization", "").lower().startswith("basic "):
                detail = (
                    f"a user and password came, but no token; send it beside them as `{TOKEN_HEADER}: TOKEN`"
                )
            return problem(401, detail, {"WWW-Authenticate": "Bearer"})
        scope.setdefault("state", {})["token"] = token
        if token == "sign-in":
            allowed = (scope["method"], path) == ("POST", f"{PREFIX}/sessions")
        else:
            allowed = token.role == "operator" or (reads and not path.startswith(f"{PREFIX}/tokens"))
        role = token if isinstance(token, str) else token.role
        return None if allowed else problem(403, f"this needs an operator's token, not a {role} one")


async def _answer_head(app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> None:
    """As GET, but ended at the first piece of the body, since a stream has no last."""
    ended = False

    async def send_no_body(message: Message) -> None:
        nonlocal ended
        if message["type"] == "http.response.start":
            await send(message)
        elif not ended:
            ended = True
            await send({"type": "http.response.body"})
            if message.get("more_body"):
                deadline.reschedule(0)

    with suppress(TimeoutError):
        async with asyncio.timeout(None) as deadline:
            await app({**scope, "method": "GET"}, receive, send_no_body)

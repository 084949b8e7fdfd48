"""Every error as an RFC 9457 problem document."""

import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import compile_path

from basestation.api.common import NODE_PATTERN
from basestation.errors import BusyError, ConflictError, InputError, NotFoundError, StorageError, UserError
from basestation.facade.common import ONE_LINE

MEDIA_TYPE = "application/problem+json"
MOST_PROBLEMS_SHOWN = 3
STATUSES = {InputError: 422, NotFoundError: 404, ConflictError: 409, BusyError: 429, StorageError: 503}
MEANINGS = {
    400: "The body cannot be read",
    401: "No valid token",
    403: "The token's role may not do this",
    404: "No such thing",
    409: "The present state rules it out",
    413: "The body is too large",
    422: "A field or file is wrong",
    429: "A limit is reached; try later",
    503: "The database cannot be written",
}
PATTERNS_IN_WORDS = {
    NODE_PATTERN: "must be a node's id of four hex digits, such as 000a",
    ONE_LINE: "must be one line of text, and not empty",
    r"^[0-9a-fA-F]{4}-[0-9a-fA-F]{4}$": "must be two nodes' ids with a hyphen, such as 0001-000a",
    r"^[a-z-]{1,40}$": "must be a kind of event, such as link-down",
}


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str


def problem(status: int, detail: str, headers: dict[str, str] | None = None) -> Response:
    document = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail}
    # json.dumps escapes what it quotes, even half of a surrogate pair, which UTF-8 cannot hold.
    return Response(json.dumps(document), status, headers, MEDIA_TYPE)


def documented() -> dict[int | str, dict[str, Any]]:
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": meaning, "content": content} for status, meaning in MEANINGS.items()}


def install(app: FastAPI) -> None:
    @app.exception_handler(UserError)
    async def on_user_error(_request: Request, error: UserError) -> Response:
        status = next((status for kind, status in STATUSES.items() if isinstance(error, kind)), 400)
        return problem(status, str(error), {"Retry-After": "5"} if status in (429, 503) else None)

    @app.exception_handler(HTTPException)
    async def on_http_error(request: Request, error: HTTPException) -> Response:
        if error.status_code == 405:
            # Starlette names only the methods of the first route that has this path.
            allowed = ", ".join(_methods_at(app, request.scope["path"]))
            return problem(405, f"this path takes {allowed}", {"Allow": allowed})
        return problem(error.status_code, str(error.detail), dict(error.headers or {}))

    @app.exception_handler(RequestValidationError)
    async def on_invalid_request(_request: Request, error: RequestValidationError) -> Response:
        return problem(422, "; ".join(map(_describe, error.errors()[:MOST_PROBLEMS_SHOWN])))

    @app.exception_handler(ClientDisconnect)
    async def on_abandoned_upload(_request: Request, _error: ClientDisconnect) -> Response:
        return problem(400, "the body was cut short")

    @app.exception_handler(Exception)
    async def on_fault(_request: Request, _error: Exception) -> Response:
        return problem(500, "the station has a fault; its log has the details")


def _methods_at(app: FastAPI, path: str) -> list[str]:
    """Whatever is not in the OpenAPI document is a file to get."""
    documented = app.openapi()["paths"].items()
    found = [methods for template, methods in documented if compile_path(template)[0].match(path)]
    return sorted({method.upper() for methods in found for method in methods}) or ["GET"]


def _describe(error: dict[str, Any]) -> str:
    if error["type"] == "json_invalid":
        return f"the body is not JSON: {error['ctx']['error']}"
    if isinstance(error.get("input"), bytes):
        return "the body must be JSON, sent with Content-Type: application/json"
    if place := ".".join(map(str, error["loc"][1:])):
        return f"{place[:100]}: {cause_of(error)}"
    return cause_of(error) if error["type"] == "value_error" else "the body must be a JSON object"


def cause_of(error: Mapping[str, Any]) -> str:
    """One of pydantic's errors, in words for people."""
    pattern = error.get("ctx", {}).get("pattern")
    return PATTERNS_IN_WORDS.get(pattern, str(error["msg"]).removeprefix("Value error, "))

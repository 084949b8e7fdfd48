"""Tokens, and links that sign in."""

from datetime import datetime
from typing import Literal

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field

from basestation.api.common import ONE_LINE, Actor, Body, Id, Items, Running, date_of, date_or_none
from basestation.errors import ConflictError, InputError
from basestation.station.autopilot import POLICY
from basestation.station.site import STATION
from basestation.station.tokens import CODE_SECONDS, SIGN_IN, Role
from basestation.store.records import TokenRecord

router = APIRouter(tags=["access"])


class NewToken(Body):
    name: str = Field(max_length=100, pattern=ONE_LINE, description="Shown as the actor of what it does")
    role: Role = "read-only"


class Token(BaseModel):
    id: int
    name: str
    role: Literal["operator", "read-only"]
    created: datetime
    expires: datetime | None


class Secret(Token):
    token: str = Field(description="Shown only now: the station keeps just its hash")


class SignInCode(BaseModel):
    code: str = Field(description="Open the console at /#code=CODE")
    valid_seconds: int


@router.get("/whoami")
def whoami(request: Request) -> Token:
    return _view(request.state.token)


@router.get("/tokens")
def list_tokens(service: Running) -> Items[Token]:
    """Operators only. The station's own token is not among them."""
    return Items(items=[_view(token) for token in service.tokens.valid])


@router.post("/tokens", status_code=201)
def create_token(service: Running, actor: Actor, request: NewToken) -> Secret:
    if request.name in (STATION, POLICY):
        raise InputError(f"name: events use {request.name!r} for the station's own decisions")
    with service.command():
        token, secret = service.tokens.create(request.name, request.role, actor)
    return Secret(**dict(_view(token)), token=secret)


@router.delete("/tokens/{id}", status_code=204)
def revoke_token(service: Running, actor: Actor, id: Id) -> None:
    with service.command():
        service.tokens.revoke(id, actor)


@router.post("/sign-in-codes", status_code=201)
def create_sign_in_code(service: Running, actor: Actor) -> SignInCode:
    """A code that can be swapped once for an operator's session."""
    with service.station():
        return SignInCode(code=service.tokens.create_code(actor), valid_seconds=CODE_SECONDS)


@router.post("/sessions", status_code=201)
def create_session(service: Running, request: Request) -> Secret:
    """Send a sign-in code as the bearer token, and get a token named `console` that lasts 30 days."""
    if request.state.token.role != SIGN_IN:
        raise ConflictError("that is already a token; only a sign-in code needs swapping for one")
    with service.command():
        token, secret = service.tokens.redeem(request.state.token)
    return Secret(**dict(_view(token)), token=secret)


def _view(token: TokenRecord) -> Token:
    times = {"created": date_of(token.created_time), "expires": date_or_none(token.expires_time)}
    return Token.model_validate({"id": token.id, "name": token.name, "role": token.role} | times)

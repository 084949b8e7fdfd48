"""Tokens, and links that sign in."""

from fastapi import APIRouter, Request
from pydantic import Field

from basestation.api.common import Actor, Id, Items, Running
from basestation.api.guard import bearer
from basestation.facade.access import Role, Secret, SignInCode, Token
from basestation.facade.common import ONE_LINE, Body

router = APIRouter(tags=["access"])


class NewToken(Body):
    name: str = Field(max_length=100, pattern=ONE_LINE, description="Shown as the actor of what it does")
    role: Role = "read-only"


class NewSignIn(Body):
    name: str = Field(
        default="console",
        max_length=100,
        pattern=ONE_LINE,
        description="Events show it, with the session's id",
    )
    address: str | None = Field(
        default=None, max_length=200, description="Where a phone is to open the console. See GET /addresses"
    )


@router.get("/whoami")
def whoami(request: Request) -> Token:
    token: Token = request.state.token
    return token


@router.get("/tokens")
def list_tokens(station: Running) -> Items[Token]:
    """Operators only. The station's own token is not among them."""
    return Items(items=station.access.tokens())


@router.post("/tokens", status_code=201)
def create_token(station: Running, actor: Actor, request: NewToken) -> Secret:
    return station.access.create(request.name, request.role, actor)


@router.delete("/tokens/{id}", status_code=204)
def revoke_token(station: Running, actor: Actor, id: Id) -> None:
    station.access.revoke(id, actor)


@router.get("/addresses")
def list_addresses(station: Running) -> Items[str]:
    """Where other devices may reach the station, likeliest first. None if it listens only on loopback."""
    return Items(items=station.access.addresses())


@router.post("/sign-in-codes", status_code=201)
def create_sign_in_code(station: Running, actor: Actor, request: NewSignIn | None = None) -> SignInCode:
    """A code that can be swapped once for an operator's session."""
    request = request or NewSignIn()
    return station.access.create_code(request.name, request.address, actor)


@router.post("/sessions", status_code=201)
def create_session(station: Running, request: Request) -> Secret:
    """Send a sign-in code as the bearer token, and get a token with the code's name that lasts 30 days."""
    return station.access.redeem(bearer(request.headers))

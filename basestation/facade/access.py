"""Tokens, and codes that sign in."""

from typing import Literal

from pydantic import BaseModel, Field

from basestation.daemon.tokens import CODE_SECONDS, SIGN_IN
from basestation.daemon.tokens import Role as Role
from basestation.errors import InputError
from basestation.facade.common import Date, Section, View
from basestation.station.planning.closed_loop import POLICY
from basestation.station.state.context import STATION


class Token(View):
    id: int
    name: str
    role: Literal["operator", "read-only"]
    created: Date
    expires: Date | None


class Secret(Token):
    token: str = Field(description="Shown only now: the station keeps just its hash")


class SignInCode(BaseModel):
    code: str = Field(description="Open the console at /#code=CODE")
    valid_seconds: int


class Access(Section):
    def identify(self, secret: str) -> Token | Literal["sign-in"] | None:
        """It takes no lock."""
        token = self._daemon.tokens.identify(secret)
        return None if token is None else "sign-in" if token.role == SIGN_IN else Token.of(token)

    def tokens(self) -> list[Token]:
        return [Token.of(token) for token in self._daemon.tokens.valid]

    def create(self, name: str, role: Role, actor: str) -> Secret:
        if name in (STATION, POLICY):
            raise InputError(f"name: events use {name!r} for the station's own decisions")
        with self._daemon.command():
            token, secret = self._daemon.tokens.create(name, role, actor)
        return Secret.of(token, token=secret)

    def revoke(self, token_id: int, actor: str) -> None:
        with self._daemon.command():
            self._daemon.tokens.revoke(token_id, actor)

    def create_code(self, actor: str) -> SignInCode:
        with self._daemon.station():
            return SignInCode(code=self._daemon.tokens.create_code(actor), valid_seconds=CODE_SECONDS)

    def redeem(self, code: str) -> Secret:
        with self._daemon.command():
            token, secret = self._daemon.tokens.redeem(code)
        return Secret.of(token, token=secret)

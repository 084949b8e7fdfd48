"""Tokens, and codes that sign in."""

from typing import Literal

import segno
from pydantic import BaseModel, Field

from basestation.daemon.addresses import checked_address, outside_addresses
from basestation.daemon.tokens import CODE_SECONDS, SIGN_IN, actor_name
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

    @property
    def actor(self) -> str:
        return actor_name(self.id, self.name, self.expires is not None)


class Secret(Token):
    token: str = Field(description="Shown only now: the station keeps just its hash")


class SignInCode(BaseModel):
    code: str = Field(description="Open the console at /#code=CODE")
    valid_seconds: int
    url: str | None = Field(default=None, description="The link, if an `address` was given")
    qr: str | None = Field(default=None, description="The link's QR code, as a PNG in a data: URL")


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

    def addresses(self) -> list[str]:
        return outside_addresses(*self._daemon.listener, self._daemon.settings.tls_certificate)

    def create_code(self, name: str, address: str | None, actor: str) -> SignInCode:
        address = None if address is None else checked_address(address)
        with self._daemon.station():
            made = SignInCode(code=self._daemon.tokens.create_code(name, actor), valid_seconds=CODE_SECONDS)
        if address:
            made.url = f"{address}/#code={made.code}"
            made.qr = segno.make_qr(made.url, error="m").png_data_uri(scale=8)
        return made

    def redeem(self, code: str) -> Secret:
        with self._daemon.command():
            token, secret = self._daemon.tokens.redeem(code)
        return Secret.of(token, token=secret)

"""Who may use the API. Tokens are random, so a plain SHA-256 is as hard to reverse as they are to guess."""

import hashlib
import hmac
import secrets
from typing import Literal, NamedTuple

from basestation.errors import BusyError, ConflictError, NotFoundError
from basestation.station.state.context import Context
from basestation.store.records import TokenRecord

Role = Literal["operator", "read-only"]
# The role of a sign-in code, which is good for one thing: being swapped for a session, once.
SIGN_IN = "sign-in"
CODE_SECONDS = 3600
SESSION_SECONDS = 30 * 86400
MOST_TOKENS = 1000


def new_secret() -> str:
    # The prefix keeps a token from starting with a dash, and makes a leaked one easy to search for.
    return f"bs_{secrets.token_urlsafe(32)}"


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode(errors="replace")).digest()


def actor_name(token_id: int, name: str, is_session: bool) -> str:
    """What events call a token. Many sign-ins may be given one name, so each has its number too."""
    return f"{name} #{token_id}" if is_session else name


def _actor(token: TokenRecord) -> str:
    return actor_name(token.id, token.name, token.expires_time is not None)


class _Code(NamedTuple):
    """`token` bears the name that its session will have."""

    token: TokenRecord
    maker: str
    expires_seconds: float


class Tokens:
    def __init__(self, context: Context, operator_token: str) -> None:
        self._context = context
        self._configured = TokenRecord(0, "operator", "operator", _digest(operator_token), context.clock.time)
        self._last_id = context.database.last_id(TokenRecord)
        self._stored = context.database.load(TokenRecord, revoked=False)
        self._codes: list[_Code] = []

    @property
    def valid(self) -> list[TokenRecord]:
        """The stored ones; the configured token cannot be revoked, only changed."""
        now = self._context.clock.time
        return [token for token in self._stored if not token.revoked and (token.expires_time or now) >= now]

    def identify(self, secret: str) -> TokenRecord | None:
        """Safe without the station's lock: the lists are replaced, never altered."""
        digest = _digest(secret)
        codes = [code.token for code in self._codes if code.expires_seconds > self._context.clock.seconds]
        matches = [
            token
            for token in (self._configured, *self.valid, *codes)
            if hmac.compare_digest(token.digest, digest)
        ]
        return matches[0] if matches else None

    def create(
        self, name: str, role: Role, actor: str, lifetime_seconds: float | None = None
    ) -> tuple[TokenRecord, str]:
        if len(self.valid) >= MOST_TOKENS:
            raise BusyError(f"there are already {MOST_TOKENS} tokens; revoke some")
        secret, now = new_secret(), self._context.clock.time
        expires = None if lifetime_seconds is None else now + lifetime_seconds
        token = TokenRecord(
            self._context.next_serial(self._last_id), name, role, _digest(secret), now, expires
        )
        message = f"Signed in {_actor(token)!r}." if expires else f"Made the {role} token {name!r}."
        with self._context.writes.atomically(token):
            self._context.note("token-created", message, actor=actor, token=token.id)
        self._last_id, self._stored = token.id, [*self.valid, token]
        return token, secret

    def revoke(self, token_id: int, actor: str) -> None:
        token = next((token for token in self.valid if token.id == token_id), None)
        if token is None:
            raise NotFoundError(f"there is no token {token_id}")
        with self._context.writes.atomically(token):
            token.revoked = True
            self._context.note(
                "token-revoked", f"Revoked the token {_actor(token)!r}.", actor=actor, token=token.id
            )
        self._codes = [code for code in self._codes if code.maker != _actor(token)]

    def create_code(self, name: str, actor: str) -> str:
        """For a link that signs in. Once used it is worthless, so it may sit in a browser's history."""
        secret = new_secret()
        code = TokenRecord(0, name, SIGN_IN, _digest(secret), self._context.clock.time)
        self._codes = [*self._codes[-19:], _Code(code, actor, self._context.clock.seconds + CODE_SECONDS)]
        return secret

    def redeem(self, secret: str) -> tuple[TokenRecord, str]:
        if (code := self.identify(secret)) is None:
            raise NotFoundError("that sign-in code has been used")
        if code.role != SIGN_IN:
            raise ConflictError("that is already a token; only a sign-in code needs swapping for one")
        maker = next(entry.maker for entry in self._codes if entry.token is code)
        session = self.create(code.name, "operator", maker, SESSION_SECONDS)
        self._codes = [entry for entry in self._codes if entry.token is not code]
        return session

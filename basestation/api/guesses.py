"""Slows the guessing of tokens, address by address.

A request waits its turn before its token is looked at, or a guesser would learn from which answers come at
once. A token that has already worked from an address never waits, so those at work are not held up.
"""

import asyncio
import hashlib
import ipaddress
import time
from typing import Any

FREE_GUESSES = 20
SECONDS_A_GUESS = 0.25
LONGEST_WAIT_SECONDS = 5
MOST_REMEMBERED = 10_000


class Guesses:
    """For the event loop's thread alone."""

    def __init__(self) -> None:
        # When each address's guesses so far will have been paid for.
        self._paid_at: dict[str, float] = {}
        self._proven: dict[tuple[str, bytes], None] = {}

    async def take_turn(self, address: str, secret: str) -> bool:
        """False if too many are waiting. It counts as a wrong guess until `settle` hears otherwise."""
        if _key(address, secret) in self._proven:
            return True
        source, now = _source(address), time.monotonic()
        paid_at = max(now, self._paid_at.get(source, now))
        wait_seconds = paid_at - now - FREE_GUESSES * SECONDS_A_GUESS
        if wait_seconds > LONGEST_WAIT_SECONDS:
            return False
        _remember(self._paid_at, source, paid_at + SECONDS_A_GUESS)
        if wait_seconds > 0:
            await asyncio.sleep(wait_seconds)
        return True

    def settle(self, address: str, secret: str, right: bool) -> None:
        key = _key(address, secret)
        if not right:
            self._proven.pop(key, None)
            return
        if key not in self._proven and (source := _source(address)) in self._paid_at:
            self._paid_at[source] -= SECONDS_A_GUESS
        _remember(self._proven, key, None)


def _key(address: str, secret: str) -> tuple[str, bytes]:
    return address, hashlib.sha256(secret.encode(errors="replace")).digest()


def _source(address: str) -> str:
    """One IPv6 machine has a whole /64 to choose from."""
    if ":" not in address or "." in address:
        return address
    return str(ipaddress.ip_network(f"{address.partition('%')[0]}/64", strict=False))


def _remember(recent: dict[Any, Any], key: object, value: object) -> None:
    recent.pop(key, None)
    recent[key] = value
    if len(recent) > MOST_REMEMBERED:
        del recent[next(iter(recent))]

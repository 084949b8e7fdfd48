"""The operator's token and the network keys: from the settings, or else from the data directory.

What the settings give is also written there, so that local commands find the token and a backup is whole.
"""

import re
from pathlib import Path

from pydantic import SecretStr

from basestation.daemon.tokens import new_secret
from basestation.errors import InputError
from basestation.settings import Settings
from basestation.store.data_dir import (
    KEY_FILE,
    PREVIOUS_KEY_FILE,
    REPLACED_KEYS_FILE,
    TOKEN_FILE,
    read_line,
    write_private,
)
from firmware_protocol.sealing import DEVELOPMENT_KEY


def operator_token(settings: Settings) -> str:
    path = settings.data_dir / TOKEN_FILE
    token = settings.token.get_secret_value() if settings.token else read_line(path) or new_secret()
    if not re.fullmatch(r"[!-~]+", token):
        raise InputError(f"{path}: a token must be one line of ASCII with no spaces; delete it for a new one")
    write_private(path, token)
    return token


def network_keys(settings: Settings) -> list[bytes]:
    """The key to sign with, then any that nodes may still hold. A key that is replaced is never just lost."""
    path, previous_path = settings.data_dir / KEY_FILE, settings.data_dir / PREVIOUS_KEY_FILE
    stored, stored_previous = _key(None, path), _key(None, previous_path)
    key = _key(settings.network_key, path)
    previous = _key(settings.previous_network_key, previous_path)
    if settings.previous_network_key is None and stored not in (None, key):
        previous = stored
    if key is None and path.exists():
        raise InputError(f"{path}: a network key must be 32 hex digits, and the file is empty")
    for replaced in {stored, stored_previous} - {key, previous}:
        if replaced:
            _put_aside(replaced, settings.data_dir / REPLACED_KEYS_FILE)
    for place, value in ((previous_path, previous), (path, key)):
        if value is not None:
            write_private(place, value.hex())
    return list(dict.fromkeys([key or DEVELOPMENT_KEY, *([previous] if previous else [])]))


def _put_aside(key: bytes, path: Path) -> None:
    """Never used again. Two mistyped keys in a row would otherwise erase the one that the nodes hold."""
    write_private(path, "\n".join(dict.fromkeys([*(read_line(path) or "").split(), key.hex()])))


def _key(setting: SecretStr | None, path: Path) -> bytes | None:
    text = setting.get_secret_value() if setting else read_line(path)
    if text is not None and not re.fullmatch(r"[0-9a-fA-F]{32}", text):
        raise InputError(f"{path}: a network key must be 32 hex digits")
    return None if text is None else bytes.fromhex(text)

"""Finds the station and its token. A token found on disk goes only to the address recorded beside it."""

import ipaddress
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from basestation.cli.client.errors import AccessError, UnreachableError
from basestation.errors import InputError
from basestation.settings import Settings
from basestation.store.data_dir import TOKEN_FILE, URL_FILE, is_abandoned, read_line

# Where the systemd unit keeps its data.
SYSTEM_DATA_DIR = Path("/var/lib/basestation")
PREFIX = "/api/v1"


@dataclass(frozen=True)
class Location:
    url: str
    token: str = field(repr=False)
    data_dir: Path | None = None
    """Where the address was read, if it was not given."""
    login: tuple[str, str] | None = field(default=None, repr=False)
    """The user and password of a proxy in front of the station."""

    @property
    def host(self) -> str:
        return urlsplit(self.url).hostname or ""

    @property
    def is_local(self) -> bool:
        try:
            return self.data_dir is not None or ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"


def data_dirs(settings: Settings) -> list[Path]:
    given = "data_dir" in settings.model_fields_set
    return [settings.data_dir] if given else [settings.data_dir, SYSTEM_DATA_DIR]


def locate(settings: Settings) -> Location:
    token = settings.token.get_secret_value() if settings.token else None
    if settings.url is not None:
        address, login = split_login(settings.url)
        url = _checked(address, "--url")
        return Location(url, token or _token_recorded_for(url, settings), login=login)
    for folder in data_dirs(settings):
        if recorded := _recorded_url(folder):
            return Location(_checked(recorded, str(folder / URL_FILE)), token or _token_in(folder), folder)
    raise UnreachableError(
        f"no station is running in {' or '.join(map(str, data_dirs(settings)))}; "
        "start one with `basestation serve`, or point to one with --data-dir or --url"
    )


def split_login(url: str) -> tuple[str, tuple[str, str] | None]:
    """The address alone, and any user and password. All up to the last @ is theirs, whatever it holds."""
    login, at, address = url.strip().rpartition("@")
    if not at:
        return url, None
    scheme, slashes, login = login.partition("://")
    user, _, password = login.partition(":")
    return f"{scheme}://{address}" if slashes else address, (unquote(user), unquote(password))


def _recorded_url(folder: Path) -> str | None:
    url = _read(folder / URL_FILE)
    return None if url is None or is_abandoned(folder) else url


def _checked(url: str, origin: str) -> str:
    """In one spelling, so that two can be compared. It is never quoted, as it may hold a secret."""
    try:
        parts = urlsplit(url.strip())
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound or "@" in url or not url.strip().isprintable() or " " in url.strip():
        raise InputError(f"{origin}: must be an address such as http://127.0.0.1:8080")
    return f"{parts.scheme}://{parts.netloc.lower()}{parts.path.rstrip('/').removesuffix(PREFIX)}"


def _token_recorded_for(url: str, settings: Settings) -> str:
    for folder in data_dirs(settings):
        try:
            if _checked(_recorded_url(folder) or "", URL_FILE) == url:
                return _token_in(folder)
        except (InputError, AccessError):
            continue
    raise AccessError(
        f"no token for {url}: set BASESTATION_TOKEN or give --token. "
        "A token in a data directory is sent only to the address that its running station has recorded there"
    )


def _token_in(folder: Path) -> str:
    token = _read(folder / TOKEN_FILE)
    if token is None or not re.fullmatch(r"[!-~]+", token):
        raise AccessError(f"{folder / TOKEN_FILE} holds no token; set BASESTATION_TOKEN or give --token")
    return token


def _read(path: Path) -> str | None:
    try:
        return read_line(path)
    except PermissionError:
        raise AccessError(
            f"no permission to read {path}; run this as the station's user or with sudo, "
            "or give --url and --token"
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None

"""Calls to a station's API. Whatever goes wrong becomes a message and an exit code."""

import json
import re
import ssl
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Self

import httpx

from basestation.cli.client.errors import AccessError, UnreachableError
from basestation.cli.client.location import PREFIX, locate
from basestation.cli.client.trust import name_to_verify, tls_context
from basestation.cli.client.words import command_line
from basestation.cli.printing import safe, warn
from basestation.errors import BusyError, ConflictError, InputError, NotFoundError, UserError
from basestation.settings import Settings

# A quiet stream says something every 15 s, so a longer silence means that the station has gone.
TIMEOUT = httpx.Timeout(60, connect=5)
LARGEST_PAGE = 1000
TOKEN_HEADER = "X-Basestation-Token"
REFUSALS: dict[int, type[UserError]] = {
    400: InputError,
    403: AccessError,
    404: NotFoundError,
    409: ConflictError,
    413: InputError,
    422: InputError,
    429: BusyError,
}


class Client:
    """Paths are relative to /api/v1, and a parameter that is None is left out.

    `flags` are those that chose this station, for the commands that it suggests. `pause` is how it waits.
    """

    def __init__(
        self, settings: Settings, flags: Sequence[str] = (), pause: Callable[[float], None] = time.sleep
    ) -> None:
        self.pause = pause
        self._settings, self._flags = settings, flags
        self.location = locate(settings)
        self._open()
        if self.location.url.startswith("http:") and not self.location.is_local:
            warn(f"{self.location.url} is not HTTPS, so the token can be overheard")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def find_again(self) -> None:
        """A station that has restarted may have another port or token, but it has the same directory."""
        if folder := self.location.data_dir:
            location = locate(self._settings.model_copy(update={"data_dir": folder}))
            if location != self.location:
                self._http.close()
                self.location = location
                self._open()
        elif not self._settings.token:
            # The token came from the data directory of a station whose port may now be anyone's.
            try:
                locate(self._settings)
            except AccessError:
                raise UnreachableError(f"the station at {self.location.url} has stopped") from None

    def command(self, *words: object) -> str:
        """A command for this same station, ready to be typed."""
        return command_line(*words, *self._flags)

    def sign_in_link(self, name: str | None = None) -> dict[str, Any]:
        made = self.send("POST", "/sign-in-codes", {"name": name} if name else None, {"name": "--name"})
        return {"url": f"{self.location.url}/#code={made['code']}", "valid_seconds": made["valid_seconds"]}

    def get(self, path: str, **parameters: Any) -> Any:
        return self.send("GET", path, **parameters)

    def send(
        self,
        method: str,
        path: str,
        body: Mapping[str, object] | bytes | None = None,
        names: Mapping[str, str] | None = None,
        **parameters: Any,
    ) -> Any:
        """`names` says what the user called the fields, so that a refusal can point to a flag or file."""
        with self.stream(method, path, body, names, **parameters) as response:
            try:
                return None if response.status_code == 204 else json.loads(response.read())
            except ValueError:
                raise self._no_station(response) from None

    def pages(self, path: str, page_size: int = 100, **parameters: Any) -> Iterator[Any]:
        """Every item of a list, fetched as it is needed: newest first, or oldest first if given `after`."""
        while True:
            page = self.get(path, limit=min(page_size, LARGEST_PAGE), **parameters)
            yield from page["items"]
            if page["next"] is None:
                return
            parameters["after" if "after" in parameters else "before"] = page["next"]

    @contextmanager
    def stream(
        self,
        method: str,
        path: str,
        body: Mapping[str, object] | bytes | None = None,
        names: Mapping[str, str] | None = None,
        **parameters: Any,
    ) -> Iterator[httpx.Response]:
        media_type = "application/octet-stream" if isinstance(body, bytes) else "application/json"
        try:
            with self._http.stream(
                method,
                path,
                content=json.dumps(body) if isinstance(body, Mapping) else body,
                params={name: safe(value) for name, value in parameters.items() if value is not None},
                headers={} if body is None else {"Content-Type": media_type},
                extensions={"sni_hostname": self._name_to_verify},
            ) as response:
                if not response.is_success:
                    raise self._refusal(response, names or {})
                yield response
        except httpx.RequestError as error:
            raise self._failure(error, method) from None

    def _open(self) -> None:
        location, certificate = self.location, self._settings.tls_certificate
        context = tls_context(location, certificate)
        self._name_to_verify = name_to_verify(location, certificate)
        try:
            self._http = httpx.Client(
                base_url=location.url + PREFIX,
                headers={TOKEN_HEADER: location.token}
                if location.login
                else {"Authorization": f"Bearer {location.token}"},
                auth=location.login,
                verify=context,
                timeout=TIMEOUT,
                trust_env=not location.is_local,
            )
        except (httpx.InvalidURL, ValueError, ImportError):
            raise InputError(f"cannot use {location.url}, or the proxy that is set for it") from None

    def _refusal(self, response: httpx.Response, names: Mapping[str, str]) -> UserError:
        try:
            problem = json.loads(response.read())
            status, detail = int(problem["status"]), safe(problem["detail"])
        except (ValueError, KeyError, TypeError):
            return self._no_station(response)
        if status == 401:
            return AccessError(
                f"the station at {self.location.url} does not know this token; it may have been revoked"
            )
        detail = re.sub(r"^\w+(?=[:,] )", lambda field: safe(names.get(field[0], field[0])), detail)
        return REFUSALS.get(status, UserError)(detail)

    def _no_station(self, response: httpx.Response) -> UserError:
        url, status = self.location.url, response.status_code
        if status == 401 and "basic" in response.headers.get("WWW-Authenticate", "").lower():
            if self.location.login:
                return AccessError(f"the proxy at {url} refuses this user and password")
            example = url.replace("://", "://USER:PASSWORD@")
            return AccessError(
                f"a proxy at {url} wants a user and password; set BASESTATION_URL to {example}"
            )
        if status == 413:
            return InputError(
                f"a proxy at {url} refuses so large a request; in nginx, raise client_max_body_size"
            )
        if status in (502, 504):
            return UnreachableError(
                f"a proxy answers at {url}, but no station behind it (HTTP status {status})"
            )
        return UnreachableError(
            f"what answers at {self.location.url} is not a station (HTTP status {response.status_code})"
        )

    def _failure(self, error: httpx.RequestError, method: str) -> UserError:
        url = self.location.url
        cause: BaseException = error
        while not isinstance(cause, OSError) and (deeper := cause.__cause__ or cause.__context__):
            cause = deeper
        if isinstance(cause, ssl.SSLCertVerificationError):
            return AccessError(
                f"the certificate of {url} is not trusted: {safe(cause.verify_message).rstrip('.')}. "
                "Give --tls-certificate FILE with the station's own, or a --url with a name that it holds"
            )
        if isinstance(cause, ssl.SSLError):
            return UnreachableError(f"no TLS connection to {url} ({cause.reason}); does it serve HTTPS?")
        why = safe(getattr(cause, "strerror", None) or cause).rstrip(".")
        if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout | httpx.ProxyError):
            folder = self.location.data_dir
            return UnreachableError(
                f"no station answers at {url}{f', recorded in {folder}' if folder else ''}: {why}"
            )
        doubt = "" if method == "GET" else "; it may have carried out the request"
        return UnreachableError(f"lost the station at {url}: {why}{doubt}")

"""Runs the station and its HTTP server together, leaving the calling thread free to wait for signals."""

import ipaddress
import socket
import ssl
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import uvicorn

from basestation.api.app import create_app
from basestation.daemon.threads import Daemon
from basestation.errors import InputError, UserError
from basestation.facade import Facade
from basestation.settings import Settings

SHUTDOWN_SECONDS = 3
# Python's default lets one busy thread keep the link and the API waiting 5 ms at every turn.
THREAD_SWITCH_SECONDS = 0.001


class Serving(NamedTuple):
    daemon: Daemon
    url: str
    thread: threading.Thread


@contextmanager
def serving(daemon: Daemon) -> Iterator[Serving]:
    """Whatever can be refused is, before the data directory is touched."""
    settings = daemon.settings
    _check_tls(settings)
    with _listen(settings) as listener, _quick_turns(), daemon.running():
        config = uvicorn.Config(
            create_app(Facade(daemon)),
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            server_header=False,
            proxy_headers=False,
            timeout_graceful_shutdown=SHUTDOWN_SECONDS,
            ssl_certfile=settings.tls_certificate,
            ssl_keyfile=settings.tls_key,
        )
        server, url = uvicorn.Server(config), _url(settings, listener)
        daemon.listener = listener.getsockname()[:2]
        daemon.exposed = not settings.tls_certificate and not _is_loopback(listener)
        thread = threading.Thread(target=server.run, args=([listener],), name="http", daemon=True)
        thread.start()
        try:
            while thread.is_alive() and not server.started:
                thread.join(0.01)
            if not server.started:
                raise UserError("the HTTP server did not start")
            with daemon.advertised(url):
                yield Serving(daemon, url, thread)
        finally:
            daemon.stopping.set()
            server.should_exit = True
            thread.join(SHUTDOWN_SECONDS + 2)


@contextmanager
def _quick_turns() -> Iterator[None]:
    before = sys.getswitchinterval()
    sys.setswitchinterval(THREAD_SWITCH_SECONDS)
    try:
        yield
    finally:
        sys.setswitchinterval(before)


def _listen(settings: Settings) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
        listener = socket.create_server(
            (settings.host, settings.port), family=family, backlog=512, dualstack_ipv6=settings.host == "::"
        )
    except (OSError, TypeError, ValueError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise UserError(f"--listen: cannot listen on {settings.listen}: {cause}") from None
    # Connections inherit it. Without it every second small answer waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _check_tls(settings: Settings) -> None:
    if settings.tls_certificate is None and settings.tls_key is None:
        return
    if settings.tls_certificate is None or settings.tls_key is None:
        raise InputError("tls_certificate and tls_key are needed together")
    try:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(settings.tls_certificate, settings.tls_key, password="")
    except OSError as error:
        cause = (
            "they are not a PEM certificate and its unencrypted key"
            if isinstance(error, ssl.SSLError)
            else error.strerror
        )
        raise InputError(
            f"cannot use {settings.tls_certificate} and {settings.tls_key} for TLS: {cause}"
        ) from None


def _is_loopback(listener: socket.socket) -> bool:
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


def _url(settings: Settings, listener: socket.socket) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.host, settings.host)
    host = f"[{host}]" if ":" in host else host
    return f"{'https' if settings.tls_certificate else 'http'}://{host}:{listener.getsockname()[1]}"

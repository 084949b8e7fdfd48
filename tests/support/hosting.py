"""A real station inside the test's own process, for tests that need many or must look inside one."""

import sqlite3
import sys
from contextlib import ExitStack, closing, contextmanager
from functools import cache

import pytest
import typer

from basestation.api.server import serving
from basestation.cli.app import app, main
from basestation.daemon.threads import Daemon
from basestation.settings import Settings
from basestation.store.database import DATABASE_NAME
from rigs.ledger import LedgerRig
from rigs.processes import KEY, TOKEN, Api
from tests.support.networks import network_of

SMALL_SITE = network_of("a-base b-base a-b c-a c-b")


class HostedRig(LedgerRig):
    def host(self, **settings):
        defaults = {"serial": str(self.link), "listen": "127.0.0.1:0", "token": TOKEN, "network_key": KEY}
        self._hosted = self.enter_context(ExitStack())
        self.daemon = Daemon(Settings(data_dir=self.data_dir, **defaults | settings))
        self.url = self._hosted.enter_context(serving(self.daemon)).url
        self.api = self.client((self.data_dir / "token").read_text().strip())
        return self.api

    def stop(self):
        self._hosted.close()

    def client(self, token):
        api = Api(self.url, token)
        self.callback(api.close)
        return api

    def health(self, **parameters):
        return self.api.get(f"{self.url}/healthz", params=parameters)


@contextmanager
def write_locked(data_dir):
    """As by someone who has left a transaction open in a database browser."""
    with closing(sqlite3.connect(data_dir / DATABASE_NAME, timeout=30, check_same_thread=False)) as other:
        other.execute("BEGIN IMMEDIATE")
        yield other


@cache
def _parser():
    """Building it takes longer than most commands."""
    return typer.main.get_command(app)


def run_command(*arguments):
    """The exit code. Anything that a user would see as a traceback is raised."""
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as ending:
        patch.setattr(sys, "argv", ["basestation", *map(str, arguments)])
        patch.setattr("basestation.cli.app.app", _parser())
        # Left alone, `serve` would take the log away from pytest.
        patch.setattr("basestation.cli.commands.serve.configure_logs", lambda _: None)
        patch.setattr("gc.freeze", lambda: None)
        main()
    return ending.value.code or 0


def contents(folder):
    """SQLite's shared memory and an empty log hold no data, and any reader may make them."""
    files = {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}
    return {name: data for name, data in files.items() if data and not name.endswith("-shm")}

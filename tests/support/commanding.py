"""Runs a command in this process, through the real entry point."""

import functools
import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest.mock import patch

import typer.main

from basestation.cli.app import main

# Building every command's flags takes longer than most commands do.
_built_once = functools.cache(typer.main.get_command)


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    @property
    def text(self):
        assert self.code == 0, self.err
        return self.out


def run_command(*words):
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True) for _ in range(2))
    with (
        redirect_stdout(out),
        redirect_stderr(err),
        patch.object(typer.main, "get_command", _built_once),
        patch.object(sys, "argv", ["basestation", *map(str, words)]),
    ):
        try:
            main()
        except SystemExit as end:
            return Outcome(end.code or 0, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())
    raise AssertionError("the command did not exit")

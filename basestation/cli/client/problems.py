"""Prints standing problems."""

from collections.abc import Iterable
from typing import Any

from basestation.cli.client.words import local_time, say


def print_problems(problems: Iterable[dict[str, Any]]) -> None:
    for number, problem in enumerate(problems):
        if number:
            print()
        say(problem["cause"], f"{problem['level']}: ")
        say(problem["evidence"], "  Evidence    ")
        say(problem["advice"], "  What to do  ")
        say(local_time(problem["since"]), "  Since       ")

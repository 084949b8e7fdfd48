"""The entry point: gathers the commands, and turns errors into a message and an exit code."""

import atexit
import gc
import importlib
import sys

import typer

from basestation.cli.printing import note
from basestation.errors import InputError, UserError

# In the order of the help page.
COMMAND_MODULES = (
    *("demo", "simulate", "rehearse"),
    *("optimise", "advise", "convert", "plot", "export"),
    *("serve", "ports", "decode", "backup"),
    *("health", "nodes", "floors", "links", "optimisations", "rollouts", "steering", "records", "tokens"),
    "backups",
)
POSIX_MODULES = ("fcntl", "termios", "tty")

app = typer.Typer(
    help="Routes for battery-powered sensor meshes: network lifetime against data at risk.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _module in COMMAND_MODULES:
    app.add_typer(importlib.import_module(f"basestation.cli.commands.{_module}").app)


def main() -> None:
    if "--help" in sys.argv or len(sys.argv) == 1:
        # Collecting garbage takes a fifth of the time of a help page, in a process that is about to end.
        gc.disable()
        atexit.register(gc.freeze)
    try:
        app(prog_name="basestation")
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name in POSIX_MODULES:
            error = UserError("this command needs Linux; planning and operating a remote station do not")
        exit_code = _exit_code(error)
        if exit_code is None:
            raise
        note(f"error: {error}")
        sys.exit(exit_code)


def _exit_code(error: Exception) -> int | None:
    if isinstance(error, UserError):
        return error.exit_code
    if isinstance(error, OSError):
        return UserError.exit_code
    from basestation.routing.errors import RoutingError

    return InputError.exit_code if isinstance(error, RoutingError) else None

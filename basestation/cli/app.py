"""The entry point: gathers the commands, and turns errors into a message and an exit code."""

import atexit
import gc
import importlib
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from basestation.cli.printing import note
from basestation.errors import InputError, UserError

# In the order of the help page.
COMMAND_MODULES = (
    *("demo", "simulate", "rehearse"),
    *("optimise", "advise", "convert", "plot", "export"),
    *("serve", "ports", "decode", "backup"),
    *("health", "nodes", "floors", "links", "optimisations", "rollouts", "steering", "records", "tokens"),
    *("history", "channels", "replacements", "batteries", "backups", "alerts"),
)
POSIX_MODULES = ("fcntl", "termios", "tty")

HELP_FLAGS = ["--help", "-h"]


class _Program(TyperGroup):
    """Typer's help shows a switch as taking a <bool>. Each is mended here, so that no command need do it."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _untype_switches(self, ctx)
        return super().parse_args(ctx, args)

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        _, command, _ = resolved = super().resolve_command(ctx, args)
        for each in (command, *getattr(command, "commands", {}).values()):
            _untype_switches(each, ctx)
        return resolved


def _untype_switches(command: Any, ctx: Any) -> None:
    for parameter in command.get_params(ctx):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"basestation {version('basestation')}")
        raise typer.Exit


def _own_flags(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version and exit.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    pass


app = typer.Typer(
    cls=_Program,
    callback=_own_flags,
    context_settings={"help_option_names": HELP_FLAGS},
    help="Routes for battery-powered sensor meshes: network lifetime against data at risk.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _module in COMMAND_MODULES:
    app.add_typer(importlib.import_module(f"basestation.cli.commands.{_module}").app)


def main() -> None:
    if set(HELP_FLAGS) & set(sys.argv) or len(sys.argv) == 1:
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

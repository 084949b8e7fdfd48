"""The entry point: gathers the commands, and turns errors into a message and an exit code."""

import atexit
import gc
import importlib
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from basestation.cli.printing import note
from basestation.cli.terms import explanations
from basestation.errors import InputError, UserError

# In the order of the help page.
COMMAND_MODULES = (
    *("demo", "simulate", "rehearse"),
    *("optimise", "advise", "convert", "plot", "export"),
    *("serve", "ports", "decode", "backup"),
    *("history", "channels", "alerts", "batteries", "nodes", "replacements", "floors"),
    *("health", "links", "optimisations", "rollouts", "steering", "records", "tokens", "backups"),
)
POSIX_MODULES = ("fcntl", "termios", "tty")

HELP_FLAGS = ["--help", "-h"]


class _Program(TyperGroup):
    """Finishes each help page here, so that no command need do it."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _finish_help(self, ctx)
        return super().parse_args(ctx, args)

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        _, command, _ = resolved = super().resolve_command(ctx, args)
        for each in (command, *getattr(command, "commands", {}).values()):
            _finish_help(each, ctx)
        return resolved


def _finish_help(command: Any, ctx: Any) -> None:
    """Typer would show a switch as taking a <bool>. The page ends with the meanings of the terms on it."""
    parameters = command.get_params(ctx)
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    # A list of commands shows only the first paragraph of each one's help.
    listed = (each.help or "" for each in getattr(command, "commands", {}).values())
    texts = [command.help, *(each.help for each in parameters), *(each.split("\n\n")[0] for each in listed)]
    command.epilog = "\n\n".join(explanations(" ".join(filter(None, texts)))) or None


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
    help="Runs a mesh of battery-powered sensors. It collects their readings, tells you what is wrong, and "
    "chooses routes that save battery and lose little data. To see it work, run `basestation demo`.",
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
            error = UserError(
                "this command needs Linux. Planning from files and operating a remote station work anywhere"
            )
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

"""Flags that several commands share."""

import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from basestation.settings import Settings, load_settings

Command = Callable[..., None]


def with_settings(*wanted: str) -> Callable[[Command], Command]:
    """Give a command `--config` and a flag for each setting that is wanted by name or by group.

    The command takes the result as its parameter `settings`.
    """
    names = [name for name, field in Settings.model_fields.items() if name in wanted or field.title in wanted]
    config_flag = typer.Option(help="Read settings from this TOML file.", metavar="FILE", show_default=False)

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(config: Path | None = None, **arguments: Any) -> None:
            flags = {name: arguments.pop(name) for name in names}
            command(settings=load_settings(config, **flags), **arguments)

        added = {"config": Annotated[Path | None, config_flag]} | {name: _flag(name) for name in names}
        return with_flags(run, added, hidden=["settings"])

    return decorate


def with_flags(wrapper: Command, flags: Mapping[str, object], hidden: Collection[str]) -> Command:
    """Show Typer the wrapped command's parameters, less those that the wrapper supplies, and then `flags`."""
    keyword, own = inspect.Parameter.KEYWORD_ONLY, inspect.signature(wrapper).parameters
    parameters = [own[name].replace(kind=keyword) for name in own if name not in hidden]
    parameters += [inspect.Parameter(name, keyword, default=None, annotation=flags[name]) for name in flags]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _flag(name: str) -> object:
    field = Settings.model_fields[name]
    default = "" if field.default is None else f" Default: {field.default}."
    is_switch = field.annotation is bool
    option = typer.Option(
        *([] if is_switch else [flag_of(name)]),
        help=f"{field.description}{default}",
        metavar=None if is_switch else "N" if field.annotation in (int, float) else "TEXT",
        rich_help_panel=f"Settings: {field.title}",
        show_default=False,
    )
    # Values stay text here, so that one validator words the errors of every source.
    return Annotated[bool | None, option] if is_switch else Annotated[str | None, option]

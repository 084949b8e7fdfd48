"""Flags that several commands share."""

import functools
import inspect
from collections.abc import Callable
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
    config_flag = typer.Option(help="TOML file of settings.", metavar="FILE", show_default=False)

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(config: Path | None = None, **arguments: Any) -> None:
            flags = {name: arguments.pop(name) for name in names}
            command(settings=load_settings(config, **flags), **arguments)

        parameters = [
            parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
            for parameter in inspect.signature(command).parameters.values()
            if parameter.name != "settings"
        ]
        parameters.append(_parameter("config", Annotated[Path | None, config_flag]))
        parameters.extend(_flag(name) for name in names)
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _flag(name: str) -> inspect.Parameter:
    field = Settings.model_fields[name]
    default = "" if field.default is None else f" Default: {field.default}."
    is_switch = field.annotation is bool
    option = typer.Option(
        *([] if is_switch else [f"--{name.replace('_', '-')}"]),
        help=f"{field.description}{default}",
        metavar=None if is_switch else "N" if field.annotation in (int, float) else "TEXT",
        rich_help_panel=f"Settings: {field.title}",
        show_default=False,
    )
    # Values stay text here, so that one validator words the errors of every source.
    return _parameter(name, Annotated[bool | None, option] if is_switch else Annotated[str | None, option])


def _parameter(name: str, annotation: object) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)

"""The files that commands read, and the flags that say how to read them."""

import functools
import gc
import inspect
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, overload

import typer

from basestation.cli.options import Command, with_flags, with_settings
from basestation.cli.outputs import STANDARD_STREAM, check_not_an_input
from basestation.cli.printing import note, warn
from basestation.errors import InputError
from basestation.settings import Settings

if TYPE_CHECKING:
    from basestation.surveys import NodeTable, Survey, SurveyOptions, Trace


def _flag(help_text: str, metavar: str | None = None, kind: Any = str) -> Any:
    option = typer.Option(
        help=help_text, metavar=metavar, rich_help_panel="Reading a survey", show_default=False
    )
    return Annotated[kind | None, option]


_FLAGS = {
    "base": _flag("The node that is wired to the station. A survey needs it.", "ID"),
    "nodes": _flag("A table of nodes: names, positions, batteries, mains.", "FILE", Path),
    "from_column": _flag(
        "The column that names the sender. Give its heading, or its number from 1.", "COLUMN"
    ),
    "to_column": _flag("The column that names the receiver.", "COLUMN"),
    "delivery_column": _flag("The column with the proportion of packets that arrived.", "COLUMN"),
    "loss_column": _flag("The column with the proportion of packets that were lost.", "COLUMN"),
    "etx_column": _flag("The column with the expected number of transmissions (ETX).", "COLUMN"),
    "attempts_column": _flag("The column with the number of packets sent.", "COLUMN"),
    "failures_column": _flag("The column with the number that were not acknowledged.", "COLUMN"),
    "received_column": _flag("The column with the number that arrived.", "COLUMN"),
    "signal": _flag(
        "Estimate delivery from signal strength: rssi (dBm) or lqi (0 to 255).",
        "KIND",
        Literal["rssi", "lqi"],
    ),
    "signal_column": _flag("The column with the signal strength.", "COLUMN"),
    "signal_curve": _flag("The levels of signal at which 10% and 90% of packets arrive.", "LOW,HIGH"),
    "etx_scale": _flag("The ETX figure of a perfect link, such as 1024 or 128.", "NUMBER", float),
    "missing_rows": _flag(
        "If a round of measurements has no row for a link, were its packets lost, or is that unknown?",
        "KIND",
        Literal["lost", "unknown"],
    ),
    "unit": _flag(
        "How delivery or loss is written: ratio (0.95) or percent (95).", "UNIT", Literal["ratio", "percent"]
    ),
    "direction": _flag(
        "What a row measures: one-way, symmetric (alike each way) or round-trip (acknowledged).",
        "KIND",
        Literal["one-way", "symmetric", "round-trip"],
    ),
    "decimal": _flag("The decimal mark: point or comma.", "MARK", Literal["point", "comma"]),
    "encoding": _flag("The text encoding of a file that is not Unicode, such as cp1250.", "NAME"),
    "sheet": _flag("The sheet of a workbook that holds the links.", "NAME"),
    "nodes_sheet": _flag("The sheet of a workbook that holds the nodes.", "NAME"),
    "exact_ids": Annotated[
        bool | None,
        typer.Option(
            "--exact-ids",
            help="Treat ids that differ only in letter case as different nodes.",
            rich_help_panel="Reading a survey",
        ),
    ],
}


@overload
def with_network(command: Command, /) -> Command: ...
@overload
def with_network(*wanted: str) -> Callable[[Command], Command]: ...
def with_network(*wanted: str | Command) -> Any:
    """Give a command the flags for reading a network, and for any further settings that are named.

    Use it bare or as `@with_network("network_key")`. The command takes whichever of these it declares:
    `read_network: Callable[[Path], Network]`, `read_survey: Callable[[Path], Survey]`,
    `read_trace: Callable[[Sequence[Path], float | None], Trace]` and `settings`.
    """
    if len(wanted) == 1 and callable(wanted[0]):
        return with_network()(wanted[0])

    def decorate(command: Command) -> Command:
        own = inspect.signature(command).parameters

        @functools.wraps(command)
        def run(settings: Settings, **arguments: Any) -> None:
            for output in ("out", "plot"):
                check_not_an_input(arguments.get(output), arguments["nodes"], flag=f"--{output}")
            flags = {name: arguments.pop(name) for name in _FLAGS}
            read = functools.partial(_read_survey, flags, settings)
            offered: dict[str, object] = {
                "settings": settings,
                "read_survey": read,
                "read_network": lambda path: read(path).network,
                "read_trace": functools.partial(_read_trace, flags, settings),
            }
            command(**arguments, **{name: value for name, value in offered.items() if name in own})

        reading = with_flags(run, _FLAGS, hidden=["read_survey", "read_network", "read_trace"])
        return with_settings("Surveys", *map(str, wanted))(reading)

    return decorate


def read_file(path: Path) -> bytes:
    """`-` is standard input. An endless file is read no further than the limit on size."""
    from basestation.surveys.limits import MOST_BYTES, check_bytes

    try:
        if path == STANDARD_STREAM:
            return sys.stdin.buffer.read(MOST_BYTES + 1)
        check_bytes(path.stat().st_size, str(path))
        with path.open("rb") as file:
            return file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _options_and_nodes(
    flags: dict[str, Any], settings: Settings
) -> tuple["SurveyOptions", "NodeTable | None"]:
    from basestation.surveys import SurveyOptions, SurveyRule, read_node_table

    given = {name: value for name, value in flags.items() if value is not None}
    nodes_path, nodes_sheet = given.pop("nodes", None), given.pop("nodes_sheet", None)
    options = SurveyOptions(**given, rule=SurveyRule.from_settings(settings))
    nodes = None
    if nodes_path:
        data = read_file(nodes_path)
        nodes = read_node_table(
            data, str(nodes_path), options.encoding, decimal=options.decimal, sheet=nodes_sheet
        )
        _tell(nodes_path, nodes.notes, nodes.warnings)
    return options, nodes


def _read_survey(flags: dict[str, Any], settings: Settings, path: Path) -> "Survey":
    from basestation.surveys import read_survey

    options, nodes = _options_and_nodes(flags, settings)
    gc.disable()  # Nothing read holds a cycle, and looking for one among a large survey's links is slow.
    try:
        survey = read_survey(read_file(path), str(path), options, nodes)
    finally:
        gc.enable()
    _tell(path, survey.notes, survey.warnings)
    return survey


def _read_trace(
    flags: dict[str, Any], settings: Settings, paths: Sequence[Path], step_seconds: float | None
) -> "Trace":
    from basestation.surveys import read_trace

    options, nodes = _options_and_nodes(flags, settings)
    trace = read_trace([(read_file(path), str(path)) for path in paths], options, nodes, step_seconds)
    _tell(paths[0] if len(paths) == 1 else f"{len(paths)} files", trace.notes, trace.warnings)
    return trace


def _tell(path: Path | str, notes: list[str], warnings: list[str]) -> None:
    note(f"Read {path}:")
    for text in notes:
        note(f"  {text}")
    for text in warnings:
        warn(text)

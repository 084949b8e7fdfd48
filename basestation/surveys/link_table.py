"""A link table, or a k7 trace, as the delivery that was measured between each pair of nodes."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from basestation.errors import InputError
from basestation.surveys import k7
from basestation.surveys.grid import Grid
from basestation.surveys.headings import heading
from basestation.surveys.link_columns import LinkColumns, find_link_columns
from basestation.surveys.link_roles import COUNT_WORDS, OUTCOMES
from basestation.surveys.link_rows import LinkRows, read_link_rows
from basestation.surveys.measured import Measured
from basestation.surveys.measures import from_counts, from_etx, rate
from basestation.surveys.numbers import PERCENT, Floats
from basestation.surveys.options import SurveyOptions
from basestation.surveys.report import Report, counted, listed
from basestation.surveys.times import time_columns

# A sender learns of success from the acknowledgement, so what it counts covers both ways.
_ROUND_TRIP = ("etx", "failures", "acknowledged")
_TOO_MANY = 0.2  # Of the rows, to be put down to slips.


def read_link_table(
    grids: list[Grid], options: SurveyOptions, report: Report, k7_header: bool = False, timed: bool = False
) -> Measured:
    columns = find_link_columns(grids, options.named_columns)
    is_trace = columns.measure == "delivery" and (k7_header or k7.has_its_columns(columns.header))
    channel = k7.channel_column(columns.header) if is_trace else None
    rows = read_link_rows(columns, options.exact_ids, report, channel, is_trace, timed)
    success, weights, counts, meaning = _success(columns, rows, options)
    report.notes.append(
        f"{'A k7 trace' if is_trace else 'A table'} of {counted(len(success), 'row')} {columns.grid.layout}"
        f"{'' if columns.header else ', with no header'}: sender in {columns.label('from')}, "
        f"receiver in {columns.label('to')}, {meaning}."
    )
    _note_unused(columns, is_trace, timed, report)
    if columns.measure == "delivery" and columns.header and options.unit is None:
        _warn_if_counts(columns, rows, report)
    if is_trace:
        success = np.nan_to_num(success)
    keep = _usable(columns, rows, success, weights, counts > weights, report)
    # A row with no value still shows that the link was not dead. An impossible one shows nothing.
    listed_rows = np.flatnonzero(keep | ((rows.senders != rows.receivers) & np.isnan(success)))
    channels = rows.channels if channel is not None else np.zeros(len(success), np.int64)
    measured = Measured(
        rows.ids,
        np.array([rows.senders, rows.receivers]),
        success,
        weights,
        options.direction or ("round-trip" if columns.measure in _ROUND_TRIP else None),
        channels if is_trace else None,
        rows.seconds,
        in_use_only=columns.measure in ("failures", "acknowledged"),
    ).only(listed_rows)
    if "back" not in columns.roles or is_trace:
        return measured
    back = rate(rows.numbers["back"], "back", columns, options.unit)[0][listed_rows]
    return replace(
        measured.only(np.tile(np.arange(len(back)), 2)),
        ends=np.hstack([measured.ends, measured.ends[::-1]]),
        success=np.append(measured.success, back),
    )


def _success(
    columns: LinkColumns, rows: LinkRows, options: SurveyOptions
) -> tuple[Floats, Floats, Floats, str]:
    """For each row its success, its weight and its count of outcomes; and what was read, in words."""
    role = columns.measure
    column, label = rows.numbers[role], columns.label(role)
    if role in OUTCOMES:
        success, attempts, counts = from_counts(rows.numbers["attempts"], column, role, options)
        return success, attempts, counts, f"attempts in {columns.label('attempts')}, {role} in {label}"
    equal = np.ones(len(rows.lines))
    if role == "etx":
        return from_etx(column, options.decimal), equal, equal, f"ETX in {label}"
    success, unit = rate(column, role, columns, options.unit)
    back = f", and back in {columns.label('back')}" if "back" in columns.roles else ""
    return (
        success,
        equal,
        equal,
        f"{role} as a {'ratio' if unit == 'ratio' else 'percentage'} in {label}{back}",
    )


def _note_unused(columns: LinkColumns, is_trace: bool, timed: bool, report: Report) -> None:
    used = [*columns.roles.values(), *(time_columns(columns.header) if timed else ())]
    unused = [cell for index, cell in enumerate(columns.header) if cell and index not in used]
    if unused and not is_trace:
        report.notes.append(f"Columns not used: {listed(unused)}.")
    if columns.assumed:
        number = columns.roles["delivery"] + 1
        report.notes.append(f"If that column is loss and not delivery, give --loss-column {number}.")


def _warn_if_counts(columns: LinkColumns, rows: LinkRows, report: Report) -> None:
    column = rows.numbers["delivery"]
    values = np.nan_to_num(column.as_decimals)
    if columns.says_percent("delivery") or column.showing(PERCENT).any():
        return
    could_count = heading(columns.header[columns.roles["delivery"]]).key in COUNT_WORDS
    if could_count and values.max() > 1 and (values % 1 == 0).all():
        report.warnings.append(
            f"Took {column.label} as percentages. If it counts packets, add a column of those sent."
        )


def _usable(
    columns: LinkColumns,
    rows: LinkRows,
    success: Floats,
    weights: Floats,
    excess: NDArray[np.bool_],
    report: Report,
) -> NDArray[np.bool_]:
    grid = columns.grid
    impossible = (success < 0) | (success > 1)
    if impossible.sum() > _TOO_MANY * np.count_nonzero(~np.isnan(success)) and impossible.sum() > 1:
        rows.numbers[columns.measure].refuse(
            impossible,
            f"does not fit the attempts in {columns.label('attempts')}, like many others; "
            "name the right columns with --attempts-column and --failures-column or --received-column",
        )
    many_empty = (np.isnan(success) & (weights != 0) & (rows.senders != rows.receivers)).mean() > _TOO_MANY
    keep = np.ones(len(success), bool)
    for dropped, cause, where in (
        (rows.senders == rows.receivers, "from a node to itself", report.notes),
        (excess, f"with more {columns.measure} than attempts", report.warnings),
        (impossible, "with a negative count", report.warnings),
        (weights == 0, "with no attempts, which tell nothing", report.notes),
        (np.isnan(success), "with no value", report.warnings if many_empty else report.notes),
    ):
        if (dropped := dropped & keep).any():
            first = f"first at {grid.row_word} {rows.lines[dropped.argmax()]}"
            where.append(f"Left out {counted(int(dropped.sum()), 'row')} {cause} ({first}).")
            keep &= ~dropped
    if not keep.any():
        hint = "; if they are formulas, open and save the workbook first" if grid.row_word == "row" else ""
        raise InputError(f"{grid.source}: no link has a value in {columns.label(columns.measure)}{hint}")
    return keep

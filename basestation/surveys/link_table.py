"""A link table, or a k7 trace, as the delivery that was measured between each pair of nodes."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from basestation.errors import InputError
from basestation.surveys import k7
from basestation.surveys.headings import heading
from basestation.surveys.link_columns import LinkColumns
from basestation.surveys.link_roles import COUNT_WORDS, OUTCOMES
from basestation.surveys.link_rows import LinkRows, read_link_rows
from basestation.surveys.measured import Measured
from basestation.surveys.measures import from_counts, from_etx, rate
from basestation.surveys.numbers import PERCENT, Floats
from basestation.surveys.options import MissingRows, SurveyOptions
from basestation.surveys.report import Report, counted, listed
from basestation.surveys.signal import curve_of, levels
from basestation.surveys.times import time_columns

# A sender learns of success from the acknowledgement, so what it counts covers both ways.
_ROUND_TRIP = ("etx", "failures", "acknowledged")
_NAMES = {
    None: "A table",
    "rounds": "A k7 trace",
    "health reports": "A k7 trace (SmartMesh health reports)",
}
_MISSING_ROWS: dict[k7.Kind, MissingRows] = {"rounds": "lost", "health reports": "unknown"}
_TOO_MANY = 0.2  # Of the rows, to be put down to slips.


def read_link_table(
    columns: LinkColumns,
    options: SurveyOptions,
    report: Report,
    k7_kind: k7.Kind | None = None,
    timed: bool = False,
) -> Measured:
    _check_options(columns, options, report)
    k7_kind = k7_kind if columns.measure == "delivery" else None
    missing_rows = options.missing_rows or (k7_kind and _MISSING_ROWS[k7_kind])
    # A trace settles missing rows step by step, so it needs rounds only to find the steps of a k7 file.
    in_rounds = missing_rows == "lost" and bool(k7_kind or not timed)
    channel = k7.column(columns.header, "channel", "channels") if in_rounds else None
    if k7_kind and not in_rounds and (sent := k7.column(columns.header, "txcount")) is not None:
        columns = replace(columns, roles=columns.roles | {"weight": sent})
    rows = read_link_rows(columns, options.exact_ids, report, channel, bool(k7_kind), timed)
    success, weights, excess, meaning = _success(columns, rows, options, report)
    report.notes.append(
        f"{_NAMES[k7_kind]} of {counted(len(success), 'row')} {columns.grid.layout}"
        f"{'' if columns.header else ', with no header'}: sender in {columns.label('from')}, "
        f"receiver in {columns.label('to')}, {meaning}."
    )
    if not k7_kind:
        _note_unused(columns, timed, report)
    if columns.measure == "delivery" and columns.header and options.unit is None:
        _warn_if_not_delivery(columns, rows, report)
    if in_rounds:
        success = np.nan_to_num(success)
    keep = _usable(columns, rows, success, weights, excess, report)
    # A row with no value still shows that the link was not dead. An impossible one shows nothing.
    listed_rows = np.flatnonzero(keep | ((rows.senders != rows.receivers) & np.isnan(success)))
    is_round_trip = columns.measure in _ROUND_TRIP or k7_kind == "health reports"
    measured = Measured(
        rows.ids,
        np.array([rows.senders, rows.receivers]),
        success,
        weights,
        options.direction or ("round-trip" if is_round_trip else None),
        (np.zeros_like(rows.senders) if channel is None else rows.channels) if in_rounds else None,
        rows.seconds,
        missing_rows,
        in_use_only=columns.measure in ("failures", "acknowledged"),
        curve=curve_of(options),
    ).only(listed_rows)
    if not options.missing_rows and not is_round_trip and not options.signal:
        _warn_of_missing_rows(columns, measured, timed, report)
    _warn_if_ends_differ(columns, measured, report)
    if "back" not in columns.roles:
        return measured
    back = rate(rows.numbers["back"], "back", columns, options.unit)[0][listed_rows]
    return replace(
        measured.only(np.tile(np.arange(len(back)), 2)),
        ends=np.hstack([measured.ends, measured.ends[::-1]]),
        success=np.append(measured.success, back),
    )


def _check_options(columns: LinkColumns, options: SurveyOptions, report: Report) -> None:
    if options.signal and options.missing_rows == "lost":
        raise InputError("--missing-rows lost: a missing row has no signal strength to count; leave it out")
    for flag, given, measure in (
        ("--etx-scale", options.etx_scale, "etx"),
        ("--signal-curve", options.signal_curve, "signal"),
    ):
        if given and columns.measure != measure:
            report.warnings.append(f"{flag} changes nothing, as the measure is not {measure}.")


def _success(
    columns: LinkColumns, rows: LinkRows, options: SurveyOptions, report: Report
) -> tuple[Floats, Floats, NDArray[np.bool_], str]:
    """For each row its success, its weight and whether it counts too much; and what was read, in words."""
    role = columns.measure
    column, label = rows.numbers[role], columns.label(role)
    if role in OUTCOMES:
        success, attempts, counts = from_counts(rows.numbers["attempts"], column, role, options)
        meaning = f"attempts in {columns.label('attempts')}, {role} in {label}"
        return success, attempts, counts > attempts, meaning
    weights, none = np.ones(len(rows.lines)), np.zeros(len(rows.lines), bool)
    if role == "etx":
        return from_etx(column, options), weights, none, f"ETX in {label}"
    if curve := curve_of(options):
        return levels(column, curve, report), weights, none, f"{curve.signal.upper()} in {label}"
    success, unit = rate(column, role, columns, options.unit)
    if sent := rows.numbers.get("weight"):
        weights = np.where(np.isnan(sent.as_decimals), 1, sent.as_decimals)
        sent.refuse((weights < 0) | np.isinf(weights), "is not a count")
        success[weights == 0] = np.nan
        label += f", weighted by {sent.label}"
    back = f", and back in {columns.label('back')}" if "back" in columns.roles else ""
    meaning = f"{role} as a {'ratio' if unit == 'ratio' else 'percentage'} in {label}{back}"
    return success, weights, none, meaning


def _note_unused(columns: LinkColumns, timed: bool, report: Report) -> None:
    used = [*columns.roles.values(), *(time_columns(columns.header) if timed else ())]
    if unused := [cell for index, cell in enumerate(columns.header) if cell and index not in used]:
        report.notes.append(f"Columns not used: {listed(unused)}.")
    if columns.assumed:
        report.notes.append(f"If that is loss and not delivery, give --loss-column {columns.flag_value}.")


def _warn_if_not_delivery(columns: LinkColumns, rows: LinkRows, report: Report) -> None:
    column = rows.numbers["delivery"]
    values = np.nan_to_num(column.as_decimals)
    if columns.is_quality:
        report.warnings.append(
            f"Took {column.label} as the part of packets that arrived; --delivery-column "
            f"{columns.flag_value} confirms that. If it is signal quality, give --signal lqi."
        )
    if columns.says_percent("delivery") or column.showing(PERCENT).any():
        return
    could_count = heading(columns.header[columns.roles["delivery"]]).key in COUNT_WORDS
    if could_count and values.max() > 1 and (values % 1 == 0).all():
        report.warnings.append(
            f"Took {column.label} as percentages. If it counts packets, add a column of those sent."
        )


def _warn_of_missing_rows(columns: LinkColumns, measured: Measured, timed: bool, report: Report) -> None:
    """Where the file does not say what a missing row means, and many are missing."""
    counts = np.unique(measured.ends[0] << 16 | measured.ends[1], return_counts=True)[1]
    if not (seldom := int((counts * 2 < counts.max()).sum())):
        return
    start = f"{seldom:,} of {counted(len(counts), 'directed link')} have under half as many rows as another."
    if measured.channels is not None and not measured.channels.any():
        report.warnings.append(
            f"{start} If a row appears only while a link is in use, give --missing-rows unknown."
        )
    elif measured.channels is None and not timed and time_columns(columns.header):
        report.warnings.append(f"{start} If no row means that nothing arrived, give --missing-rows lost.")


def _warn_if_ends_differ(columns: LinkColumns, measured: Measured, report: Report) -> None:
    senders, receivers = (set(np.unique(end).tolist()) for end in measured.ends)
    if not senders & receivers and min(len(senders), len(receivers)) > 2:
        report.warnings.append(
            f"No id is in both {columns.label('from')} and {columns.label('to')}; "
            "check that both name nodes, and in the same way."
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
    impossible = ((success < 0) | (success > 1)) & (columns.measure != "signal")
    if impossible.sum() > _TOO_MANY * np.count_nonzero(~np.isnan(success)) and impossible.sum() > 1:
        rows.numbers[columns.measure].refuse(
            impossible,
            f"does not fit the attempts in {columns.label('attempts')}, like many others; "
            "name the right columns with --attempts-column and --failures-column or --received-column",
        )
    many_empty = (
        not columns.is_matrix
        and (np.isnan(success) & (weights != 0) & (rows.senders != rows.receivers)).mean() > _TOO_MANY
    )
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

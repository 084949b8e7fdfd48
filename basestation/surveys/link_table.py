"""A link table, or a k7 trace, as the delivery that was measured between each pair of nodes."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from basestation.errors import InputError
from basestation.surveys import k7
from basestation.surveys.grid import Grid
from basestation.surveys.headings import heading
from basestation.surveys.link_columns import LinkColumns, find_link_columns
from basestation.surveys.link_roles import COUNT_WORDS, OUTCOMES
from basestation.surveys.link_rows import LinkRows, read_link_rows
from basestation.surveys.measures import from_counts, from_etx, rate
from basestation.surveys.numbers import PERCENT, Floats
from basestation.surveys.options import Direction, SurveyOptions
from basestation.surveys.report import Report, counted, listed

# A sender learns of success from the acknowledgement, so what it counts covers both ways.
_ROUND_TRIP = ("etx", "failures", "acknowledged")
_TOO_MANY = 0.2  # Of the rows, to be put down to slips.


@dataclass(frozen=True)
class Measured:
    ids: list[str]
    delivery: dict[tuple[int, int], float]
    """By the indices of sender and receiver; a round trip has the lower index first."""
    direction: Direction | None
    """None is one-way by assumption, rather than by the user's word."""
    names: dict[str, str] = field(default_factory=dict)


def read_link_table(
    grids: list[Grid], options: SurveyOptions, report: Report, k7_header: bool = False
) -> Measured:
    columns = find_link_columns(grids, options.named_columns)
    is_trace = columns.measure == "delivery" and (k7_header or k7.has_its_columns(columns.header))
    channel = k7.channel_column(columns.header) if is_trace else None
    rows = read_link_rows(columns, options.exact_ids, report, channel, is_trace)
    success, weights, counts, meaning = _success(columns, rows, options)
    report.notes.append(
        f"{'A k7 trace' if is_trace else 'A table'} of {counted(len(success), 'row')} {columns.grid.layout}"
        f"{'' if columns.header else ', with no header'}: sender in {columns.label('from')}, "
        f"receiver in {columns.label('to')}, {meaning}."
    )
    _note_unused(columns, is_trace, report)
    if columns.measure == "delivery" and columns.header and options.unit is None:
        _warn_if_counts(columns, rows, report)
    if is_trace:
        success = np.nan_to_num(success)
    keep = _usable(columns, rows, success, weights, counts > weights, report)
    ends = np.array([rows.senders, rows.receivers])
    direction = options.direction or ("round-trip" if columns.measure in _ROUND_TRIP else None)
    if is_trace:
        channels = rows.channels[keep] if channel is not None else np.zeros(keep.sum(), np.int64)
        ends, success = k7.over_all_rounds(rows.ids, ends[:, keep], channels, success[keep], report)
        keep, weights = np.ones(len(success), bool), np.ones(len(success))
    elif "back" in columns.roles:
        back = rate(rows.numbers["back"], "back", columns, options.unit)[0]
        keep = np.concatenate([keep, ~np.isnan(back) & (ends[0] != ends[1])])
        ends, success, weights = np.hstack([ends, ends[::-1]]), np.append(success, back), np.tile(weights, 2)
    delivery = _pooled(ends[:, keep], success[keep], weights[keep], direction == "round-trip", report)
    return Measured(rows.ids, delivery, direction)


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


def _note_unused(columns: LinkColumns, is_trace: bool, report: Report) -> None:
    unused = [
        cell for index, cell in enumerate(columns.header) if cell and index not in columns.roles.values()
    ]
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


def _pooled(
    ends: NDArray[np.int64], success: Floats, weights: Floats, round_trip: bool, report: Report
) -> dict[tuple[int, int], float]:
    """The weighted mean of the rows of each pair."""

    def means(keys: NDArray[np.int64]) -> tuple[NDArray[np.int64], Floats]:
        pairs, which = np.unique(keys, return_inverse=True)
        return pairs, np.bincount(which, success * weights) / np.bincount(which, weights)

    pairs, delivery = means(ends[0] << 16 | ends[1])
    repeats = "; the rows of a repeated pair are averaged" if len(pairs) < len(success) else ""
    report.notes.append(
        f"{counted(len(pairs), 'directed link')} measured, "
        f"{(delivery >= 0.5).sum():,} of them at 0.5 or better{repeats}."
    )
    if round_trip:
        report.notes.append("These figures include the acknowledgement; if not, give --direction one-way.")
        pairs, delivery = means(ends.min(axis=0) << 16 | ends.max(axis=0))
    # Rounding removes the trace that the order of rows, or their unit, leaves in the last bits.
    return {
        divmod(pair, 1 << 16): value
        for pair, value in zip(pairs.tolist(), delivery.round(12).tolist(), strict=True)
    }

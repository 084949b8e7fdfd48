"""The numbers of a link table as a chance of success on each row. NaN is a row that tells nothing."""

import numpy as np

from basestation.surveys.link_columns import LinkColumns
from basestation.surveys.numbers import (
    PERCENT,
    UNSURE_COMMA,
    UNSURE_POINT,
    Floats,
    NumberColumn,
    decimal_mark,
)
from basestation.surveys.options import DecimalMark, SurveyOptions, Unit

DEAD_ETX = 4096  # OLSR's mark for a dead link.
_SETTLE_UNIT = "settle it with --unit ratio or --unit percent"
_ROUNDING = 1e-9


def rate(column: NumberColumn, role: str, columns: LinkColumns, given: Unit | None) -> tuple[Floats, Unit]:
    """Delivery from a column of delivery or loss, and the unit that it was in."""
    values, signed = column.as_decimals, column.showing(PERCENT)
    column.refuse(
        values < 0, "is negative, so it is not a ratio or a percentage; for dBm, give --signal rssi"
    )
    if given is None and not signed.any():
        _refuse_if_something_else(column, values, columns)
    column.refuse(
        values > 100, "is over 100, so it is not a ratio or a percentage; for LQI, give --signal lqi"
    )
    unit = given or _unit(column, values, role, columns.says_percent(role))
    ratios = np.where(signed | (unit == "percent"), values / 100, values)
    column.refuse(
        ratios > 1 + _ROUNDING, "is over 1, so it is not a ratio; correct it, or give --unit percent"
    )
    ratios = np.minimum(ratios, 1)
    return 1 - ratios if role == "loss" else ratios, unit


def _refuse_if_something_else(column: NumberColumn, values: Floats, columns: LinkColumns) -> None:
    known = values[(values > 0) & np.isfinite(values)]
    name = columns.flag_value
    if columns.is_quality and not columns.says_percent("delivery"):
        column.refuse(
            values > 1 + _ROUNDING,
            "may be signal quality, a grade or a percentage; give --signal lqi for Zigbee's LQI of 0 to 255, "
            f"or --delivery-column {name} if it is the percentage of packets that arrived",
        )
    if columns.assumed and known.size and known.min() >= 1 and np.median(known) < 20:
        flags = f"--etx-column {name}, --loss-column {name} or --delivery-column {name}"
        column.refuse(values > 1, f"may be ETX or a percentage; settle it with {flags}")
    if columns.may_be_count and (known % 1 == 0).all():
        column.refuse(
            values > 0,
            "may be a count or a rate; settle it with --unit, or with --attempts-column and "
            "--failures-column or --received-column",
        )


def _unit(column: NumberColumn, values: Floats, role: str, heading_says_percent: bool) -> Unit:
    signed = column.showing(PERCENT)
    small, large = ~signed & (values > 0) & (values <= 1 + _ROUNDING), ~signed & (values > 1 + _ROUNDING)
    if signed.any():
        column.refuse(small, f"has no % sign, unlike other cells; {_SETTLE_UNIT}")
        return "percent"
    if not large.any():
        if heading_says_percent and role != "loss":
            column.refuse(small, f"looks like a ratio, but the heading says percent; {_SETTLE_UNIT}")
        return "percent" if heading_says_percent else "ratio"
    if heading_says_percent:
        return "percent"
    if large.sum() <= small.sum() or values[large].max() < 2:
        column.refuse(
            large, f"is over 1, though most of the column looks like ratios; correct it, or {_SETTLE_UNIT}"
        )
    if role != "loss" and (values[large] % 1 == 0).all():
        column.refuse(
            small & (values < 1), f"looks like a ratio among whole percentages; correct it, or {_SETTLE_UNIT}"
        )
    return "percent"


def from_etx(column: NumberColumn, options: SurveyOptions) -> Floats:
    """1 / ETX."""
    mark = decimal_mark([column], options.decimal)
    values = (column.with_mark(mark) if mark else column.as_decimals) / (options.etx_scale or 1)
    column.refuse(column.showing(PERCENT), "is a percentage, not ETX")
    column.refuse(values < 1 - _ROUNDING, f"is under {options.etx_scale or 1:g}, the least that ETX can be")
    alive = values < DEAD_ETX
    if alive.any() and values[alive].min() >= 100:
        column.refuse(
            alive,
            "and every other ETX are over 100; if they are scaled, give the figure of a perfect link "
            "with --etx-scale, such as olsrd's 1024 or RPL's 128",
        )
    return np.where(values >= DEAD_ETX, 0, 1 / np.maximum(values, 1))


def from_counts(
    attempts: NumberColumn, outcomes: NumberColumn, role: str, options: SurveyOptions
) -> tuple[Floats, Floats, Floats]:
    """Success, attempts and outcomes on each row. Success is outside 0 to 1 where a count is impossible."""
    mark = decimal_mark([attempts, outcomes], options.decimal) or _mark_of(attempts) or _mark_of(outcomes)
    tried, counted = (_whole(column, mark) for column in (attempts, outcomes))
    with np.errstate(divide="ignore", invalid="ignore"):
        part = np.where(tried < 0, np.inf, counted / tried)
    return 1 - part if role in ("failures", "lost") else part, tried, counted


def _mark_of(counts: NumberColumn) -> DecimalMark | None:
    """A count is whole, so 1.234 can only be thousands. So can 1.000 in a column that also has 400."""
    values = counts.as_decimals
    has_bare = (~counts.showing(UNSURE_POINT | UNSURE_COMMA) & (values < 1000)).any()
    thousands = has_bare | (values > np.floor(values))
    if (thousands & counts.showing(UNSURE_POINT)).any():
        return "comma"
    return "point" if (thousands & counts.showing(UNSURE_COMMA)).any() else None


def _whole(column: NumberColumn, mark: DecimalMark | None) -> Floats:
    values = column.with_mark(mark)
    wrong = (
        column.showing(PERCENT) | np.isinf(values) | (np.abs(values) > 2**63) | (values > np.floor(values))
    )
    column.refuse(
        wrong, "is not a count; if the column holds rates, name it with --delivery-column or --loss-column"
    )
    return values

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
    column.refuse(values < 0, "is negative, so it is not a ratio or a percentage")
    column.refuse(values > 100, "is over 100, so it is not a ratio or a percentage")
    if columns.assumed and given is None and not signed.any():
        _refuse_if_like_etx(column, values)
    unit = given or _unit(column, values, role, columns.says_percent(role))
    ratios = np.where(signed | (unit == "percent"), values / 100, values)
    column.refuse(
        ratios > 1 + _ROUNDING, "is over 1, so it is not a ratio; correct it, or give --unit percent"
    )
    ratios = np.minimum(ratios, 1)
    return 1 - ratios if role == "loss" else ratios, unit


def _refuse_if_like_etx(column: NumberColumn, values: Floats) -> None:
    known = values[values > 0]
    if known.size and known.min() >= 1 and np.median(known) < 20:
        column.refuse(
            values > 1,
            "may be ETX or a percentage; settle it with --etx-column, --loss-column or --delivery-column",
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


def from_etx(column: NumberColumn, given: DecimalMark | None) -> Floats:
    """1 / ETX."""
    mark = decimal_mark([column], given)
    values = column.with_mark(mark) if mark else column.as_decimals
    column.refuse(column.showing(PERCENT), "is a percentage, not ETX")
    column.refuse(values < 1 - _ROUNDING, "is under 1, the least that ETX can be")
    alive = values < DEAD_ETX
    if alive.any() and values[alive].min() >= 100:
        column.refuse(
            alive, "and every other ETX are over 100; if they are scaled, as by RPL's 128, divide them first"
        )
    return np.where(values >= DEAD_ETX, 0, 1 / np.maximum(values, 1))


def from_counts(
    attempts: NumberColumn, outcomes: NumberColumn, role: str, options: SurveyOptions
) -> tuple[Floats, Floats]:
    """Success and attempts on each row. Success is outside 0 to 1 where the counts are impossible."""
    mark = decimal_mark([attempts, outcomes], options.decimal)
    tried, counted = (_whole(column, mark) for column in (attempts, outcomes))
    with np.errstate(divide="ignore", invalid="ignore"):
        part = np.where(tried < 0, np.inf, counted / tried)
    return 1 - part if role in ("failures", "lost") else part, tried


def _whole(column: NumberColumn, mark: DecimalMark | None) -> Floats:
    values = column.as_decimals
    # As a count is whole, 1.234 can only be thousands, and then so is 1.000 beside it.
    if mark is None:
        broken = values != np.round(values)
        if (broken & column.showing(UNSURE_POINT)).any():
            mark = "comma"
        elif (broken & column.showing(UNSURE_COMMA)).any():
            mark = "point"
    values = column.with_mark(mark)
    wrong = (
        column.showing(PERCENT) | np.isinf(values) | (np.abs(values) > 2**63) | (values > np.floor(values))
    )
    column.refuse(
        wrong, "is not a count; if the column holds rates, name it with --delivery-column or --loss-column"
    )
    return values

"""What every reader of measurements gives: a sample for each row, and the delivery that they pool to."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from basestation.surveys import k7
from basestation.surveys.link_rows import Integers
from basestation.surveys.numbers import Floats
from basestation.surveys.options import Direction, MissingRows
from basestation.surveys.report import Report, counted
from basestation.surveys.signal import Curve

Pair = tuple[str, str]


@dataclass(frozen=True)
class Measured:
    ids: list[str]
    ends: Integers
    """Two rows: each sample's sender and receiver, as indices into `ids`."""
    success: Floats
    """NaN where a row is there but tells nothing. Levels of signal, if there is a `curve`."""
    weights: Floats
    direction: Direction | None
    """None is one-way by assumption, rather than by the user's word."""
    channels: Integers | None = None
    """Only where nodes sent in rounds, so that a missing row is a loss."""
    seconds: Floats | None = None
    missing_rows: MissingRows | None = None
    in_use_only: bool = False
    """The senders counted their own traffic, so a missing row is an idle link."""
    curve: Curve | None = None
    base: str | None = None
    nodes: dict[str, dict[str, Any]] = field(default_factory=dict)
    """What the file says of its nodes, as fields of a node table."""

    def only(self, rows: Integers) -> Self:
        return replace(
            self,
            ends=self.ends[:, rows],
            success=self.success[rows],
            weights=self.weights[rows],
            channels=None if self.channels is None else self.channels[rows],
            seconds=None if self.seconds is None else self.seconds[rows],
        )


def pooled(measured: Measured, report: Report) -> dict[Pair, float]:
    """The weighted mean of each pair's samples, or NaN if none tells anything."""
    ends, success, weights = measured.ends, measured.success, measured.weights
    if measured.channels is not None:
        ends, success = k7.over_all_rounds(measured.ids, ends, measured.channels, success, report)
        weights = np.ones(len(success))
    known = ~np.isnan(success)

    def means(keys: Integers) -> tuple[Integers, Floats]:
        pairs, which = np.unique(keys, return_inverse=True)
        with np.errstate(invalid="ignore"):
            totals = np.bincount(which, np.where(known, success * weights, 0))
            mean = totals / np.bincount(which, np.where(known, weights, 0))
        return pairs, measured.curve.delivery(mean) if measured.curve else mean

    pairs, delivery = means(ends[0] << 16 | ends[1])
    count = int(np.count_nonzero(~np.isnan(delivery)))
    repeats = "; the rows of a repeated pair are averaged" if count < known.sum() else ""
    report.notes.append(
        f"{counted(count, 'directed link')} {'estimated' if measured.curve else 'measured'}, "
        f"{(delivery >= 0.5).sum():,} of them at 0.5 or better{repeats}."
    )
    if measured.curve:
        report.warnings.append(str(measured.curve))
    if measured.direction == "round-trip":
        report.notes.append("These figures include the acknowledgement; if not, give --direction one-way.")
        pairs, delivery = means(ends.min(axis=0) << 16 | ends.max(axis=0))
    # Rounding removes the trace that the order of rows, or their unit, leaves in the last bits.
    return {
        (measured.ids[pair >> 16], measured.ids[pair & 0xFFFF]): value
        for pair, value in zip(pairs.tolist(), delivery.round(12).tolist(), strict=True)
    }

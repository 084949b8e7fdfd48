"""Delivery estimated from signal strength. benchmarks/signal_curve.py fits the curve for RSSI."""

from dataclasses import dataclass
from math import log

import numpy as np

from basestation.surveys.headings import heading
from basestation.surveys.numbers import PERCENT, Floats, NumberColumn
from basestation.surveys.options import Signal, SurveyOptions
from basestation.surveys.report import Report, counted

ESTIMATED = "Delivery is estimated"
USUAL_LEVELS: dict[Signal, tuple[float, float]] = {"rssi": (-89, -83), "lqi": (10, 50)}
_NAMES = {
    "rssi": ("rss", "signalstrength", "signallevel", "dbm", "rxpower"),
    "lqi": ("lqi", "linkquality"),
}
_NOT_THE_LEVEL = frozenset(("std", "stdev", "stddev", "sd", "variance", "min", "max", "noise", "txpower"))
_STRONGEST_DBM = -40  # No radio needs more than this, so a curve below it is in dBm.
_MOST_LQI = 255
_MOST_GRADE = 7  # Thread grades links from 0 to 3, and Zigbee costs them from 1 to 7.


@dataclass(frozen=True)
class Curve:
    signal: Signal
    low: float
    """The level at which 10% of packets arrive."""
    high: float
    """And 90%."""

    def delivery(self, level: Floats) -> Floats:
        """1 / (1 + 9**-z), where z is -1 at `low` and 1 at `high`. An LQI of 0 is nothing heard."""
        z = (2 * level - self.low - self.high) / (self.high - self.low)
        logistic = (1 + np.tanh(z * log(9) / 2)) / 2
        return np.where((level == 0) & (self.signal == "lqi"), 0, logistic)

    def __str__(self) -> str:
        return (
            f"{ESTIMATED} from {self.signal.upper()}, not measured: 10% at {self.low:g} and 90% at "
            f"{self.high:g}. Radios differ; --signal-curve LOW,HIGH sets these two levels."
        )


def curve_of(options: SurveyOptions) -> Curve | None:
    if options.signal is None:
        return None
    return Curve(options.signal, *(options.signal_levels or USUAL_LEVELS[options.signal]))


def signal_columns(header: list[str], signal: str) -> list[int]:
    """The columns whose heading says that they hold this signal."""
    found = []
    for index, title in enumerate(map(heading, header)):
        words = {title.key, *title.words, *title.bracketed}
        if not words & _NOT_THE_LEVEL and any(name in word for name in _NAMES[signal] for word in words):
            found.append(index)
    return found


def levels(column: NumberColumn, curve: Curve, report: Report) -> Floats:
    """A curve of the user's own may be on another scale, such as SNR."""
    values = column.as_decimals
    column.refuse(np.isinf(values), "is not a level of signal")
    other_scale = "for another scale, give --signal-curve LOW,HIGH"
    if curve.high < _STRONGEST_DBM:
        wrong = values > 0
        if wrong.sum() * 2 >= np.count_nonzero(np.nan_to_num(values)):
            column.refuse(wrong, f"is not in dBm, which are negative; {other_scale}")
        if wrong.any():
            report.warnings.append(f"Took {counted(int(wrong.sum()), 'level')} over 0 dBm as no reading.")
        values[values >= 0] = np.nan  # Radios report 0 or 127 for a neighbour that they have no reading of.
    elif (curve.low, curve.high) == USUAL_LEVELS["lqi"]:
        wrong = (values < 0) | (values > _MOST_LQI) | column.showing(PERCENT)
        column.refuse(wrong, f"is not an LQI of 0 to 255; {other_scale}")
        if not (values > _MOST_GRADE).any():
            column.refuse(values > 0, f"looks like a grade, not an LQI of 0 to 255; {other_scale}")
    return values

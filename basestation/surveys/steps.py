"""Cuts measurements that have times into steps: rounds, snapshots, or spans of a given length."""

from collections.abc import Iterator
from math import isnan

import numpy as np

from basestation.errors import InputError
from basestation.surveys.limits import check_steps
from basestation.surveys.link_rows import Integers
from basestation.surveys.measured import Measured, Pair, pooled
from basestation.surveys.numbers import Floats
from basestation.surveys.report import Report, counted

_WHOLE_ROUND = 0.75


def in_steps(
    measured: Measured, step_seconds: float | None, source: str, report: Report
) -> tuple[Iterator[dict[Pair, float]], list[float]] | None:
    """Each step's delivery, and its length in seconds. None if all was measured in one step."""
    if measured.seconds is None:
        return None
    order = np.argsort(measured.seconds, kind="stable")
    seconds = measured.seconds[order] - measured.seconds.min()
    measured = measured.only(order)
    is_idle, end, binned = measured.missing_rows == "unknown", len(order), None
    if rounds := _rounds(measured, report):
        (firsts, end), kind = rounds, "a round over all channels"
    elif _are_snapshots(measured, seconds):
        firsts, kind = _changes(seconds), "the rows of one time"
    elif step_seconds:
        is_idle |= measured.in_use_only and measured.missing_rows is None
        binned = seconds = seconds // step_seconds * step_seconds
        firsts, kind = _changes(seconds), f"the rows of {step_seconds:g} s"
    else:
        raise InputError(
            f"{source}: its rows have scattered times, over {seconds[-1]:,.0f} s, and do not form snapshots; "
            "say how long a step is with --step-seconds"
        )
    if len(firsts) == 1:
        return None
    check_steps(len(firsts), source)
    lengths = np.diff(seconds[firsts])
    if not lengths.all():
        raise InputError(f"{source}: two of its rounds start at the same time; check its column of times")
    missing = "keeps its last figure" if is_idle else "delivered nothing"
    report.notes.append(f"{counted(len(firsts), 'step')}, each {kind}; a link with no row in one {missing}.")
    if step_seconds and binned is None:
        report.warnings.append(
            "The file's times give the steps their lengths, so --step-seconds is not used."
        )
    parts = [measured.only(rows) for rows in np.split(np.arange(end), firsts[1:])]
    if binned is not None and not is_idle and np.median(list(map(_pairs, parts))) * 2 < _pairs(measured):
        report.warnings.append(
            "Most links have no row in a typical step, and count as dead in it. If they were only not "
            "measured then, give a larger --step-seconds, or --missing-rows unknown."
        )
    return _deliveries(parts, is_idle), [*lengths.tolist(), float(np.median(lengths))]


def _changes(values: Integers | Floats) -> Integers:
    """Where each run of equal values starts."""
    return np.flatnonzero(np.append(True, values[1:] != values[:-1]))


def _pairs(measured: Measured) -> int:
    return len(np.unique(measured.ends[0] << 16 | measured.ends[1]))


def _rounds(measured: Measured, report: Report) -> tuple[Integers, int] | None:
    """The first row of each round, and the end of the last whole one.

    A round goes through the channels, or through the senders, and ends when one of them comes again.
    """
    if measured.channels is None:
        return None
    loops = [each for each in (measured.channels, measured.ends[0]) if np.ptp(each)]
    if not loops:
        return None
    outer = min(loops, key=lambda each: len(_changes(each)))
    firsts, seen = [0], set[int]()
    for row in _changes(outer).tolist():
        if outer[row] in seen:
            firsts.append(row)
            seen.clear()
        seen.add(outer[row])
    links = measured.channels << 32 | measured.ends[0] << 16 | measured.ends[1]
    if np.unique(links, return_counts=True)[1].max() < _WHOLE_ROUND * len(firsts):
        return None  # Senders took no turns, so these are not rounds.
    if len(firsts) > 1 and len(seen) < _WHOLE_ROUND * len(np.unique(outer)):
        report.notes.append("Left out the last round, which was cut short.")
        return np.array(firsts[:-1]), firsts[-1]
    return np.array(firsts), len(outer)


def _are_snapshots(measured: Measured, seconds: Floats) -> bool:
    """Whether most senders have a row at a typical time."""
    at_each_time = np.unique(np.unique(seconds, return_inverse=True)[1] << 16 | measured.ends[0]) >> 16
    return bool(np.median(np.bincount(at_each_time)) * 2 > len(np.unique(measured.ends[0])))


def _deliveries(parts: list[Measured], is_idle: bool) -> Iterator[dict[Pair, float]]:
    """A link that is unknown in a step keeps its last figure, or else takes its first."""
    steps = [pooled(part, Report()) for part in parts]
    latest = {pair: value for step in reversed(steps) for pair, value in step.items() if not isnan(value)}
    for step in steps:
        latest |= {pair: value for pair, value in step.items() if not isnan(value)}
        yield dict(latest) if is_idle else {pair: latest.get(pair, value) for pair, value in step.items()}

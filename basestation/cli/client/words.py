"""Figures, times and lines, as people read them."""

import os
import shlex
import shutil
import sys
import sysconfig
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from basestation.cli.printing import note
from basestation.cli.printing import say as say

NONE = "-"
MOST_LISTED = 8
UNIT_SECONDS = {"w": 604800, "d": 86400, "h": 3600, "m": 60, "s": 1}


def figure(value: float | None, missing: str = NONE) -> str:
    return missing if value is None else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def discovery_cost(cost_mah: float) -> str:
    rounded = float(f"{cost_mah:.2g}")
    return f"about {figure(rounded)} mAh from all batteries together"


def amount(value: float | None, unit: str | None = None) -> str:
    """As exactly as a sensor sends it."""
    return NONE if value is None else f"{value:.10g} {unit or ''}".rstrip()


def band_words(band: Mapping[str, Any], missing: str = NONE) -> str:
    low, high, unit = band["low"], band["high"], band.get("unit")
    if low is None:
        return missing if high is None else f"at most {amount(high, unit)}"
    return f"at least {amount(low, unit)}" if high is None else f"{amount(low)} to {amount(high, unit)}"


def percent(value: float | None) -> str:
    return NONE if value is None else f"{value:.1%}"


def delivered(part: float | None) -> str:
    from basestation.routing.front import percentage

    return NONE if part is None else percentage(part)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def some(texts: Sequence[str]) -> str:
    rest = len(texts) - MOST_LISTED
    return ", ".join(texts[:MOST_LISTED]) + (f" and {rest:,} more" if rest > 0 else "")


def local_time(time: str | None, layout: str = "%Y-%m-%d %H:%M:%S") -> str:
    return NONE if time is None else datetime.fromisoformat(time).astimezone().strftime(layout)


def ago(time: str | None) -> str:
    if time is None:
        return "never"
    seconds = max(0, (datetime.now(UTC) - datetime.fromisoformat(time)).total_seconds())
    unit = next((unit for unit in "dhm" if seconds >= 2 * UNIT_SECONDS[unit]), "s")
    return f"{seconds // UNIT_SECONDS[unit]:.0f}{unit} ago"


def duration(seconds: float) -> str:
    """In the largest unit that fits exactly, as the flags take it."""
    unit = next((unit for unit in "dhm" if seconds % UNIT_SECONDS[unit] == 0), "s")
    return f"{seconds / UNIT_SECONDS[unit]:.10g}{unit}"


def figures_line(figures: dict[str, Any]) -> str:
    years = figures["lifetime_years"]
    life = "unlimited" if years is None else f"{figure(years)} years"
    risk = f"fragility {figure(figures['fragility'])} (messages at risk each cycle)"
    return f"life {life}, {risk}, delivery {delivered(figures['delivery'])}"


def floor_words(floor: float) -> str:
    return f"a delivery of at least {floor * 100:.10g}%"


def policy_line(policy: dict[str, Any]) -> str:
    limits = []
    if policy["max_fragility"] is not None:
        limits.append(f"a fragility of at most {policy['max_fragility']:g}")
    if policy["min_lifetime_years"] is not None:
        limits.append(f"a life of at least {policy['min_lifetime_years']:g} years")
    if floor := policy.get("min_delivery"):
        limits.append(floor_words(floor))
    limit = f" with {' and '.join(limits)}" if limits else ""
    is_manual = policy["mode"] == "manual"
    effect = (
        "new routes wait for an operator"
        if is_manual
        else "the station deploys new routes when they are worth it"
    )
    mode = "knee (best balance)" if policy["mode"] == "knee" else policy["mode"]
    return f"{mode}{limit}: {effect}"


def schedule_words(schedule: dict[str, Any]) -> str:
    cron = schedule["cron"]
    return f"on the schedule '{cron}'" if cron else f"every {duration(schedule['interval_seconds'])}"


def pin_line(pin: dict[str, Any]) -> str:
    return f"{pin['floor_name']}, {pin['x']:.0%} across its plan and {pin['y']:.0%} down"


def print_facts(facts: Iterable[tuple[str, str | None]]) -> None:
    """A label and its text on each line. Those with no text are left out."""
    shown = [(label, text) for label, text in facts if text]
    width = max((len(label) for label, _ in shown), default=0)
    for label, text in shown:
        say(text, f"{label:<{width}}  ")


def suggest(purpose: str, command: str) -> None:
    note(f"{purpose}: {command}")


def command_line(*words: object) -> str:
    """It works as printed even if this program is not on the PATH, as after `make demo`."""
    script, on_path = Path(sysconfig.get_path("scripts"), "basestation"), shutil.which("basestation")
    if on_path and (not script.exists() or os.path.realpath(on_path) == os.path.realpath(script)):
        program = ["basestation"]
    else:
        program = [str(script)] if script.exists() else [sys.executable, "-m", "basestation"]
    return shlex.join([*program, *map(str, words)])

"""Advice, as people read it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from basestation.cli.client.words import count, figure, say, some
from basestation.cli.printing import print_table, warn

if TYPE_CHECKING:
    from basestation.routing import Forecast
    from basestation.routing.advice.model import Advice, Option

HEADINGS = ("Life (years)", "Gain", "Delivery", "Gain")
NOTABLE_SPREAD = 0.01


def print_advice(advice: "Advice") -> None:
    before = advice.unchanged
    life = "no battery runs out" if before.lifetime_years is None else f"life is {_life(before)} years"
    say(f"With no change, {life} and delivery is {_delivery(before)}.")
    if advice.options:
        print()
        _print_options("One change, best first", advice.options, before)
    if sets := [option for option in advice.sets if len(option.changes) > 1]:
        print()
        _print_options("Several together", sets, before)
    if not advice.options and not sets:
        say("None of the changes tried wins noticeably more life or delivery.")
    print()
    say("Life and delivery are forecasts. For each change, they assume the routes that then last longest.")
    if len(advice.options) > 1:
        say("The gains of single changes do not add up.")
    if (advice.life_spread or 0) >= NOTABLE_SPREAD:
        say(f"Life varies by {advice.life_spread:.0%} between searches, so ignore smaller differences.")
    if any(change.assumed_links for option in (*advice.options, *sets) for change in option.changes):
        say("* The relay's links are assumed from others on this site. Measure them before you rely on it.")
    if advice.unrouted:
        warn(f"{count(len(advice.unrouted), 'sensor')} cut off from the base: {some(advice.unrouted)}.")
    if advice.cut_short:
        warn("The search was cut short, so there may be better changes than these.")


def _print_options(title: str, options: Sequence["Option"], before: "Forecast") -> None:
    rows: list[list[str]] = []
    for option in options:
        first, *rest = (change.text + " *" * bool(change.assumed_links) for change in option.changes)
        after, points = option.forecast, option.delivery_gain * 100
        life_gain = ""
        if option.life_gain_years is not None and before.lifetime_years:
            life_gain = f"{option.life_gain_years / before.lifetime_years:+.1%}"
        delivery_gain = f"{points:+.2f}" if round(points, 2) else ""
        rows += [[]] if rest and rows else []
        rows += [
            [first, _life(after), life_gain, _delivery(after), delivery_gain],
            *([text] for text in rest),
        ]
    print_table([title, *HEADINGS], rows, right=range(1, 5))


def _life(forecast: "Forecast") -> str:
    return figure(forecast.lifetime_years, "unlimited")


def _delivery(forecast: "Forecast") -> str:
    from basestation.routing.front import percentage

    return percentage(forecast.delivery)

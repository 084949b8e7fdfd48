"""What commands show to people. Users' text never acts as markup or as a terminal's escape codes."""

import json
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from basestation.cli.terms import explained

if TYPE_CHECKING:
    from rich.text import Text

MOST_POINTS_SHOWN = 12
CUT_SHORT = "The search was cut short before it had both ends of the front and a knee. Give it longer."
# Control characters, and the marks that reorder or break a line.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def safe(text: object) -> str:
    """For `print`: control characters are spelt out."""
    return _UNSAFE.sub(lambda found: found[0].encode("unicode_escape").decode(), str(text))


def plain(text: object, style: str = "") -> "Text":
    """For rich: as `safe`, and never read as markup or emoji codes."""
    from rich.text import Text

    return Text(safe(text), style=style)


def note(text: str) -> None:
    print(safe(text), file=sys.stderr)


def warn(text: str) -> None:
    note(f"warning: {text}")


def say(text: str, lead: str = "") -> None:
    """On a terminal the text wraps under itself. In a pipe it stays one line, for grep."""
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
    lines = textwrap.wrap(safe(text), max(20, width - len(lead)), break_on_hyphens=False)
    print((lead + f"\n{' ' * len(lead)}".join(lines)).rstrip())


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], right: Iterable[int] = ()) -> None:
    """`right` lists the columns to align on the right. A cell is any value, or the result of `plain`."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    on_the_right = set(right)
    for index, heading in enumerate(headings):
        table.add_column(
            plain(heading), justify="right" if index in on_the_right else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else plain(cell) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 200)
    if console.measure(table).maximum >= console.width:
        # Headings wrap first, or rich would break words in the cells to keep a long heading whole.
        for heading, column in zip(headings, table.columns, strict=False):
            widths = (cell.cell_len for cell in column.cells if isinstance(cell, Text))
            column.max_width = max([1, *widths, *(plain(word).cell_len for word in heading.split())])
    console.print(table)


def print_front(front: dict[str, Any], most_points: int = MOST_POINTS_SHOWN, with_paper: bool = True) -> None:
    """A front file, with or without its routes: its points' forecasts, and then its bounds and baselines."""
    points = [*front["points"], *filter(None, [front.get("extra_point")])]
    has_forecasts = all(point.get("forecast") for point in points)
    names = _named_points(front, has_forecasts, by_forecast=has_forecasts and not with_paper)
    shown = [points[index] for index in _spread(len(points), set(names), most_points)]
    some = f" Showing {len(shown)} of {len(points)} points." if len(shown) < len(points) else ""
    if has_forecasts:
        _print_forecasts(shown, names)
        say(f"Each point is a full set of routes. Together they are the front.{some}")
        say("Life is the time until the first battery runs out. Delivery is how many messages arrive.")
        say(f"Life and delivery are forecasts, {_firmware(front)}.")
        _print_terms()
        # A priority group's life has no forecast, so every point's is shown here.
        has_priority = any(point.get("priority_lifetime_years") for point in points)
        if not with_paper and not has_priority:
            say("The search orders the points, and picks the knee, by a simpler model than the forecast.")
            return
        print()
        orders = "orders and names" if with_paper else "orders"
        say(f"The search {orders} its points by a simpler model, from the paper that it follows.")
        say("That model leaves out failed hops, so its lives differ from the forecasts:")
        shown, some = [point for point in shown if has_priority or point["id"] in names], ""
    _print_by_the_paper(front, shown, names, has_forecasts)
    say("No routes can do better than the bound. The baselines are the usual methods, for comparison.")
    if points[0].get("fragility_bound") is not None:
        say("'Its bound' is proven: by this model, no routes that last as long have less fragility.")
    if _braided_beats_a_bound(front):
        say("The braided baseline beats a bound only by giving nodes more paths than this search allowed.")
    if not has_forecasts:
        say(f"Each point is a full set of routes. Expected loss is in messages a cycle.{some}")
        _print_terms()
    if attainment := front.get("attainment"):
        print()
        print_table(
            [
                f"Of {attainment['runs']} runs",
                "Longest paper's life" if has_forecasts else "Longest life",
                "Least fragility",
            ],
            [
                [f"{percentile}% reach", _figure(corners[0][0]) or "unlimited", _figure(corners[-1][1])]
                for percentile, corners in attainment["surfaces"].items()
            ],
            right=range(3),
        )


def _braided_beats_a_bound(front: dict[str, Any]) -> bool:
    """It ignores the limit on paths. Only the bound for all lifetimes counts that limit."""
    braided = (front.get("baselines") or {}).get("braided")
    return bool(braided and braided["fragility"] < (front.get("fragility_bound") or 0))


def _print_terms() -> None:
    for term in ("knee", "fragility", "cycle"):
        say(explained(term))


def _print_forecasts(points: list[dict[str, Any]], names: dict[int, list[str]]) -> None:
    from basestation.routing.front import percentage

    rows = [
        [
            point["id"],
            _figure(point["forecast"]["lifetime_years"]) or "unlimited",
            percentage(point["forecast"]["delivery"]),
            _figure(point["fragility"]),
            ", ".join(names.get(point["id"], ())),
        ]
        for point in points
    ]
    print_table(["Point", "Life (years)", "Delivery", "Fragility", ""], rows, right=range(4))


def _print_by_the_paper(
    front: dict[str, Any], points: list[dict[str, Any]], names: dict[int, list[str]], has_forecasts: bool
) -> None:
    life_bound, risk_bound = front.get("lifetime_bound_years"), front.get("fragility_bound")
    optional = {"fragility_bound": "Its bound"} | (
        {} if has_forecasts else {"expected_loss": "Expected loss"}
    )
    optional["priority_lifetime_years"] = "Priority life"
    extra = [key for key in optional if any(point.get(key) is not None for point in points)]

    def row(label: object, figures: dict[str, Any], remark: str = "") -> list[object]:
        years = figures["lifetime_years"]
        of_bound = f"{years / life_bound:.1%}" if years and life_bound else ""
        rest = [_figure(figures.get(key)) for key in ("fragility", *extra)]
        return [label, _figure(years) or "unlimited", of_bound, *rest, remark]

    rows = [row(point["id"], point, ", ".join(names.get(point["id"], ()))) for point in points]
    rows.append([])
    rows.append(["bound", _figure(life_bound) or "unlimited", "", _figure(risk_bound)])
    for name, figures in (front.get("baselines") or {}).items():
        rows.append(row("baseline", figures, name.replace("_", " ").replace("least cost", "least-cost")))
    life = "Paper's life (years)" if has_forecasts else "Life (years)"
    headings = ["Point", life, "Of bound", "Fragility", *(optional[key] for key in extra), ""]
    print_table(headings, rows, right=range(len(headings) - 1))


def _firmware(front: dict[str, Any]) -> str:
    count = len(front.get("no_detours") or ())
    return (
        f"with {count:,} sensor{' that takes' if count == 1 else 's that take'} no detours"
        if count
        else "detours included"
    )


def _figure(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if value >= 1000 else f"{value:#.4g}" if value else "0"


def _named_points(front: dict[str, Any], has_forecasts: bool, by_forecast: bool) -> dict[int, list[str]]:
    points = front["points"]
    most_robust = min(range(len(points)), key=lambda index: points[index]["fragility"], default=None)
    longest, most_data = _best_forecasts(front) if has_forecasts else (0, None)
    named = {
        "longest-life": longest if by_forecast else 0,
        "knee": front.get("knee"),
        "most-robust": most_robust,
    }
    names: dict[int, list[str]] = {}
    for name, index in named.items():
        if index is not None and index < len(points):
            names.setdefault(index, []).append(name)
    if most_data is not None:
        names.setdefault(most_data, []).append("most-data")
    return names


def _best_forecasts(front: dict[str, Any]) -> tuple[int, int]:
    """The points with the longest life, and the most data."""
    from basestation.routing.front import Front, longest_forecast

    points = [point | {"routes": {}, "spares": {}} for point in front["points"]]
    bare = Front.model_validate(front | {"points": points, "extra_point": None})
    most_data = len(points) if front.get("extra_point") else bare.choose("most-data").id
    return longest_forecast(bare.points).id, most_data


def _spread(count: int, wanted: set[int], most: int) -> list[int]:
    """The wanted indices, and then always the one farthest from those chosen."""
    chosen = set(wanted)
    while len(chosen) < min(count, most):
        chosen.add(max(range(count), key=lambda index: min(abs(index - other) for other in chosen)))
    return sorted(chosen)

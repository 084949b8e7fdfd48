"""What commands show to people. Users' text never acts as markup or as a terminal's escape codes."""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.text import Text

MOST_POINTS_SHOWN = 12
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


def print_front(front: dict[str, Any], most_points: int = MOST_POINTS_SHOWN) -> None:
    """A front file, with or without its routes, as a table with its bounds and baselines."""
    points = front["points"]
    life_bound, risk_bound = front.get("lifetime_bound_years"), front.get("fragility_bound")
    optional = {"expected_loss": "Expected loss", "priority_lifetime_years": "Priority life"}
    extra = [key for key in optional if any(point.get(key) is not None for point in points)]

    def row(label: object, figures: dict[str, Any], remark: str = "") -> list[object]:
        years = figures["lifetime_years"]
        of_bound = f"{years / life_bound:.1%}" if years and life_bound else ""
        rest = [_figure(figures.get(key)) for key in ("fragility", *extra)]
        return [label, _figure(years) or "unlimited", of_bound, *rest, remark]

    names = _named_points(front)
    shown = _spread(len(points), set(names), most_points)
    rows = [row(points[index]["id"], points[index], ", ".join(names.get(index, ()))) for index in shown]
    rows.append([])
    rows.append(["bound", _figure(life_bound) or "unlimited", "", _figure(risk_bound)])
    for name, figures in (front.get("baselines") or {}).items():
        rows.append(row("baseline", figures, name.replace("_", " ").replace("least cost", "least-cost")))
    headings = ["Point", "Life (years)", "Of bound", "Fragility", *(optional[key] for key in extra), ""]
    print_table(headings, rows, right=range(len(headings) - 1))
    some = f" Showing {len(shown)} of {len(points)} points." if len(shown) < len(points) else ""
    print(f"Fragility and loss are in messages a cycle.{some}")
    if attainment := front.get("attainment"):
        print()
        print_table(
            [f"Of {attainment['runs']} runs", "Longest life", "Least fragility"],
            [
                [f"{percentile}% reach", _figure(corners[0][0]) or "unlimited", _figure(corners[-1][1])]
                for percentile, corners in attainment["surfaces"].items()
            ],
            right=range(3),
        )


def _figure(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if value >= 1000 else f"{value:#.4g}" if value else "0"


def _named_points(front: dict[str, Any]) -> dict[int, list[str]]:
    points = front["points"]
    most_robust = min(range(len(points)), key=lambda index: points[index]["fragility"], default=None)
    names: dict[int, list[str]] = {}
    for name, index in (("longest-life", 0), ("knee", front.get("knee")), ("most-robust", most_robust)):
        if index is not None and index < len(points):
            names.setdefault(index, []).append(name)
    return names


def _spread(count: int, wanted: set[int], most: int) -> list[int]:
    """The wanted indices, and then always the one farthest from those chosen."""
    chosen = set(wanted)
    while len(chosen) < min(count, most):
        chosen.add(max(range(count), key=lambda index: min(abs(index - other) for other in chosen)))
    return sorted(chosen)

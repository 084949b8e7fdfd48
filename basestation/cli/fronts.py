"""Front files and their points, as commands name them."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from basestation.cli.inputs import read_file
from basestation.cli.printing import warn
from basestation.errors import InputError

if TYPE_CHECKING:
    from basestation.routing import Figures, Front, Network, Point
    from basestation.surveys.front_file import FrontFile

POINT_HELP = "A point of the front: its number, or knee, longest-life, most-robust or most-data."
PointFlag = Annotated[
    str | None, typer.Option("--point", metavar="POINT", help=f"{POINT_HELP} Default: knee.")
]


def load_front(path: Path) -> "FrontFile":
    from basestation.surveys.front_file import read_front

    saved = read_front(read_file(path), str(path))
    for text in saved.warnings:
        warn(f"{path}: {text}")
    return saved


def point_as_typed(text: str) -> Any:
    """An id or a name, not yet checked against any front."""
    spelt = text.strip().lower().replace("_", "-")
    return int(spelt) if spelt.isdecimal() and len(spelt) < 10 else spelt


def delivery_as_typed(text: str, flag: str) -> float:
    """From 0 to 1. A bare 95 is refused, or a bare 1 could mean either 1% or everything."""
    number = text.strip().removesuffix("%").strip()
    is_percentage = text.strip().endswith("%")
    try:
        # Shifting the point in the text keeps 99.9% exactly 0.999.
        part = float(f"{number}e-2" if is_percentage else number)
    except ValueError:
        part = math.nan
    if not is_percentage and 1 < part <= 100:
        raise InputError(f"{flag}: {number} is more than everything; write {number}% or {part / 100:g}")
    if not 0 <= part <= 1:
        raise InputError(f"{flag}: must be from 0 to 1 or from 0% to 100%, such as 0.95 or 95%, not {text!r}")
    return part


def point_with_routes(front: "Front", name: str | None, path: Path) -> "Point":
    point = front.choose(point_as_typed(name or "knee"))
    if not point.routes:
        raise InputError(f"{path}: holds no routes; a station gives them when asked with ?routes=true")
    return point


def figures_on(network: "Network", point: "Point", front_path: Path, network_path: Path) -> "Figures":
    """The point's figures on this network, which need not be the one that it was found for."""
    from basestation.exports.fronts import was_found_for
    from basestation.routing import RoutingError, evaluate

    try:
        figures = evaluate(network, point.routes)
    except RoutingError as error:
        raise InputError(f"{front_path}: does not fit {network_path}: {error}") from None
    if not was_found_for(point, figures):
        warn(
            f"{front_path} was made for other links or batteries than {network_path} has. "
            "The figures have been worked out again for this network."
        )
    return figures

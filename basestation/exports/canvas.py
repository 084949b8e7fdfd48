"""What the plots share: their look, and the way from a figure to a file."""

import io
import warnings
from collections.abc import Callable
from typing import Any, Literal

import matplotlib
from matplotlib.figure import Figure

from basestation.exports.networks import xml_text

ImageFormat = Literal["svg", "png"]

INK, MUTED, FAINT = "#1f2933", "#616e7c", "#e4e7eb"
BLUE, ORANGE, RED = "#1565a7", "#d9730d", "#b3261e"
_STYLE: dict[Any, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9.5,
    "text.color": INK,
    "text.parse_math": False,  # A name with dollar signs is not a formula.
    "text.usetex": False,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "grid.color": FAINT,
    "legend.frameon": False,
    "svg.fonttype": "none",  # Text stays text, to be searched and edited.
    "svg.hashsalt": "basestation",  # The same plot gives the same file.
}


def render(draw: Callable[[Figure], None], inches: tuple[float, float], image_format: ImageFormat) -> bytes:
    out = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # The bundled font lacks some scripts. An SVG's viewer supplies its own.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure = Figure(figsize=inches, layout="constrained")
        draw(figure)
        undated = {"Date": None} if image_format == "svg" else {}
        figure.savefig(out, format=image_format, dpi=150, facecolor="white", metadata=undated)
    return out.getvalue()


def add_heading(figure: Figure, title: str, subtitle: str) -> None:
    height = figure.get_figheight()
    figure.get_layout_engine().set(rect=(0.01, 0.01, 0.98, 0.99 - 0.7 / height))  # type: ignore[union-attr, call-arg]
    figure.text(0.015, 1 - 0.15 / height, label(title, 90), size=14, weight="bold", va="top")
    figure.text(0.015, 1 - 0.43 / height, label(subtitle, 150), color=MUTED, va="top")


def label(text: str, most: int) -> str:
    """Users' text, on one short line."""
    text = xml_text(" ".join(text.split()))
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2) + 1 :]}"

"""What the plots share: their look, and the way from a figure to a file."""

import io
import warnings
from collections.abc import Callable, Sequence
from typing import Any, Literal

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Bbox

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


class Labeller:
    """Puts each label in the first place that covers no dot and no other label. Make it once all is drawn."""

    def __init__(self, figure: Figure, axes: Axes, dots: Any, radius_points: float) -> None:
        figure.draw_without_rendering()
        reach = radius_points * figure.dpi / 72
        self._axes = axes
        self._taken = [
            Bbox.from_extents(x - reach, y - reach, x + reach, y + reach)
            for x, y in axes.transData.transform(dots)
        ]

    def add(
        self,
        text: str,
        place: Any,
        offsets: Sequence[tuple[float, float]],
        insist: bool = False,
        line: dict[str, Any] | None = None,
        **look: Any,
    ) -> None:
        """Offsets are in points. With no room the label is left out, unless we `insist` on the last."""
        for offset in offsets:
            across, up = (int(np.sign(part)) for part in offset)
            note = self._axes.annotate(
                text,
                tuple(place),
                offset,
                textcoords="offset points",
                ha=("center", "left", "right")[across],
                va=("center", "bottom", "top")[up],
                bbox={"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none", "alpha": 0.8},
                arrowprops=line and line | {"relpos": ((1 - across) / 2, (1 - up) / 2)},
                in_layout=False,
                zorder=5,
                **look,
            )
            note.get_window_extent()  # Settles its position.
            box, frame = Text.get_window_extent(note), self._axes.bbox  # The words, without any arrow.
            inside = frame.x0 <= box.x0 and box.x1 <= frame.x1 and frame.y0 <= box.y0
            if (inside and not box.count_overlaps(self._taken)) or (insist and offset == offsets[-1]):
                self._taken.append(box.padded(1))
                return
            note.remove()

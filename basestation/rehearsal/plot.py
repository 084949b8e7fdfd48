"""A rehearsal as a picture: delivery as the trace goes on, and the life that each scheme pays for it."""

from collections.abc import Mapping, Sequence
from itertools import accumulate

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from basestation.exports.canvas import BLUE, INK, ORANGE, ImageFormat, add_heading, render
from basestation.rehearsal.comparison import SCHEMES
from basestation.rehearsal.replay import Result
from basestation.routing.front import percentage
from basestation.surveys.trace import Step

# The lines often lie on top of each other, so each is thinner than the one before.
_LOOKS = {
    "closed_loop": (BLUE, 4, "-"),
    "left_alone": (ORANGE, 2, "-"),
    "etx_tree": ("#2e7d5b", 1.4, "--"),
    "limit": (INK, 1, ":"),
}


def plot_rehearsal(
    steps: Sequence[Step], results: Mapping[str, Result], subtitle: str, image_format: ImageFormat
) -> bytes:
    def draw(figure: Figure) -> None:
        add_heading(figure, "Delivery and life over the trace", subtitle)
        delivery, life = figure.subplots(1, 2, width_ratios=(5, 2))
        _draw_delivery(delivery, steps, results)
        _draw_life(life, results)
        figure.legend(loc="outside lower center", ncols=len(results))

    return render(draw, (10.5, 5), image_format)


def _draw_delivery(axes: Axes, steps: Sequence[Step], results: Mapping[str, Result]) -> None:
    hours = [0, *accumulate(step.seconds / 3600 for step in steps)]
    for scheme, result in results.items():
        colour, width, line = _LOOKS[scheme]
        name = f"{SCHEMES[scheme]}, {percentage(result.delivery)}"
        axes.stairs(
            result.delivery_by_step, hours, baseline=None, color=colour, lw=width, ls=line, label=name
        )
    lowest = min(0.99, *(min(result.delivery_by_step) for result in results.values()))
    margin = 0.05 * (1 - lowest)
    axes.set(
        title="Delivered within each step (held readings arrive later)", xlabel="Hours", xlim=(0, hours[-1])
    )
    axes.set_ylim(lowest - margin, 1 + margin)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(lw=0.6)
    axes.set_axisbelow(True)


def _draw_life(axes: Axes, results: Mapping[str, Result]) -> None:
    lives = [result.lifetime_years for result in results.values()]
    bars = axes.barh(
        [SCHEMES[scheme] for scheme in results],
        [years or 0 for years in lives],
        height=0.55,
        color=[_LOOKS[scheme][0] for scheme in results],
    )
    axes.bar_label(bars, ["unlimited" if years is None else f"{years:.3g}" for years in lives], padding=3)
    axes.set(title="Until the first battery runs out", xlabel="Years")
    axes.set_xlim(0, 1.2 * max(filter(None, lives), default=1))
    axes.invert_yaxis()

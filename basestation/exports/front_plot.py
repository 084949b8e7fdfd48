"""A front with its bounds and baselines, and what repeated runs reach."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from basestation.exports.canvas import (
    BLUE,
    INK,
    MUTED,
    ORANGE,
    ImageFormat,
    Labeller,
    add_heading,
    label,
    render,
)
from basestation.exports.fronts import forecast_words, has_point_bounds, point_names
from basestation.routing import Front

Span = tuple[float, float]

_BASELINE_LOOKS = (("s", 11, "#7b4fa3"), ("^", 7, "#2e7d5b"), ("D", 8, "#a3566b"), ("v", 7, "#6b6b2a"))
_BASELINE_NAMES = {"braided": "Braided multi-path", "least_cost_tree": "Least-cost tree"}
_SURFACE_LINES = (":", "-", "--")
# A front that fills less of an axis than this gets a panel of its own.
_SQUASHED = 0.4
_LOG_SCALE_RATIO = 25


def plot_front(
    front: Front,
    image_format: ImageFormat,
    title: str | None = None,
    attainment: Mapping[str, Any] | None = None,
) -> bytes:
    plot = _FrontPlot(front, attainment or {"runs": 1, "surfaces": {}})
    near, whole = plot.spans(with_baselines=False), plot.spans(with_baselines=True)
    squashed = any(
        _length(part) < _SQUASHED * _length(all_of) for part, all_of in zip(near, whole, strict=True)
    )

    def draw(figure: Figure) -> None:
        add_heading(figure, title or "Lifetime against fragility", plot.summary())
        if squashed and len(front.points) > 1:
            overview, detail = figure.subplots(1, 2, width_ratios=(2, 3))
            overview.set_title("With bounds and baselines")
            detail.set_title("The front, enlarged")
            plot.draw(overview, *whole, detailed=False)
            plot.draw(detail, *near, detailed=True)
            (left, right), (bottom, top) = detail.get_xlim(), detail.get_ylim()
            bottom = max(bottom, overview.get_ylim()[0])
            overview.add_patch(
                Rectangle((left, bottom), right - left, top - bottom, fill=False, ec=INK, lw=0.6)
            )
        else:
            detail = figure.subplots()
            plot.draw(detail, *whole, detailed=True)
        figure.axes[0].set_ylabel("Fragility (messages at risk a cycle); lower is better")
        keys, names = detail.get_legend_handles_labels()
        figure.legend(keys, names, loc="outside lower center", ncols=5 if len(keys) <= 5 else 4)
        plot.name_points(figure, detail)

    return render(draw, (10.5, 6), image_format)


@dataclass(frozen=True)
class _FrontPlot:
    front: Front
    attainment: Mapping[str, Any]

    def years(self, lifetime: float | None) -> float:
        """An unlimited lifetime is drawn beyond every other."""
        if lifetime is not None:
            return lifetime
        known = [point.lifetime_years for point in self.front.all_points]
        known += [baseline.lifetime_years for baseline in self.front.baselines.values()]
        return 1.25 * max(filter(None, known), default=1)

    def summary(self) -> str:
        front = self.front
        sensors, longest, bound = (
            len(front.points[0].routes),
            front.points[0].lifetime_years,
            front.lifetime_bound_years,
        )
        parts = [
            f"{sensors:,} sensor{'s' * (sensors > 1)}" if sensors else "",
            f"up to {front.paths} paths a node" if front.paths > 1 else "",
        ]
        parts.append(f"{len(front.points)} point{'s' * (len(front.points) > 1)}")
        if front.min_delivery:
            floor = f"delivery of at least {front.min_delivery * 100:.10g}%"
            parts.append(floor if front.min_delivery_met else f"{floor} was not reached")
        if front.points[0].forecast:
            parts.append(f"{len(front.no_detours):,} without detours" if front.no_detours else "with detours")
        elif longest and bound:
            parts.append(f"longest life {longest:.3g} years, {longest / bound:.1%} of the bound")
        return " · ".join(filter(None, parts))

    def spans(self, with_baselines: bool) -> tuple[Span, Span]:
        front = self.front
        corners = [(point.lifetime_years, point.fragility) for point in front.all_points]
        corners += [corner for surface in self.attainment["surfaces"].values() for corner in surface]
        if has_point_bounds(front):
            corners += [(point.lifetime_years, point.fragility_bound or 0) for point in front.points]
        if with_baselines:
            corners += [(each.lifetime_years, each.fragility) for each in front.baselines.values()]
            corners.append((front.lifetime_bound_years, front.fragility_bound))
        years, risks = [self.years(life) for life, _ in corners], [risk for _, risk in corners]
        return (min(years), max(years)), (min(risks), max(risks))

    def draw(self, axes: Axes, years: Span, risks: Span, detailed: bool) -> None:
        self._frame(axes, years, risks)
        self._points(axes, detailed)
        for (percentile, corners), line in zip(
            self.attainment["surfaces"].items(), _SURFACE_LINES, strict=False
        ):
            name = f"{percentile:g}% of {self.attainment['runs']} runs reach"
            xs, ys = [self.years(life) for life, _ in corners], [risk for _, risk in corners]
            axes.step(xs, ys, where="post", color=INK, ls=line, lw=0.9, label=name, zorder=2)
        for (name, found), (marker, size, colour) in zip(
            self.front.baselines.items(), _BASELINE_LOOKS, strict=False
        ):
            place = self.years(found.lifetime_years), found.fragility
            called = _BASELINE_NAMES.get(name, label(name, 30))
            # Open markers, as baselines often lie on top of each other.
            axes.plot(*place, marker, color=colour, ms=size, mfc="none", mew=1.6, label=called)
        self._bounds(axes)

    def _frame(self, axes: Axes, years: Span, risks: Span) -> None:
        axes.set_xlim(_padded(years, 0.07))
        if risks[0] > 0 and risks[1] > _LOG_SCALE_RATIO * risks[0]:
            axes.set_yscale("log")
            axes.set_ylim(risks[0] / 1.5, risks[1] * 1.5)
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.yaxis.set_minor_formatter(NullFormatter())
        else:
            bottom, top = _padded(risks, 0.1)
            # Room for a label of two lines above the highest point.
            axes.set_ylim(bottom, top + 0.08 * (top - bottom))
        if self.front.points[0].lifetime_years is None:
            edge = self.years(None)
            ticks = [tick for tick in axes.get_xticks() if axes.get_xlim()[0] <= tick < edge / 1.2]
            axes.set_xticks([*ticks, edge], [*(f"{tick:g}" for tick in ticks), "unlimited"])
        axes.set_xlabel("Paper's lifetime (years), which leaves out failed hops")
        axes.grid(lw=0.6)
        axes.set_axisbelow(True)

    def _points(self, axes: Axes, detailed: bool) -> None:
        points = self.front.points
        xs, ys = [self.years(point.lifetime_years) for point in points], [point.fragility for point in points]
        priority = [years for point in points if (years := point.priority_lifetime_years) is not None]
        if detailed and len(priority) == len(points):
            dots = axes.scatter(xs, ys, c=priority, s=28, cmap="viridis", label="Front", zorder=3)
            axes.figure.colorbar(dots, label="Paper's lifetime of the priority group (years)", shrink=0.8)
        else:
            axes.plot(xs, ys, "o", color=BLUE, ms=4.5 if detailed else 2.5, label="Front", zorder=3)
        if not priority and not self.attainment["surfaces"]:
            # Steps, as a slope would promise routings between the points.
            axes.step(xs, ys, where="post", color=BLUE, alpha=0.45, lw=1)
        if extra := self.front.extra_point:
            place = self.years(extra.lifetime_years), extra.fragility
            axes.plot(*place, "D", color=INK, ms=4, label="Off the front, delivers more", zorder=3)

    def name_points(self, figure: Figure, axes: Axes) -> None:
        places = [(self.years(point.lifetime_years), point.fragility) for point in self.front.all_points]
        others = [(self.years(each.lifetime_years), each.fragility) for each in self.front.baselines.values()]
        labeller = Labeller(figure, axes, places + others, 6)
        # Above and to the left of a front is empty, except at its left end.
        around = [(-20, 8), (-20, -8), (4, 22), (-20, -28), (20, -10), (4, 40), (-20, 44), (4, 58), (0, 76)]
        arrow = {"arrowstyle": "-", "color": MUTED, "lw": 0.6, "shrinkB": 6}
        for index, names in point_names(self.front).items():
            axes.plot(*places[index], "o", ms=10, mfc="none", mec=ORANGE, mew=1.8, zorder=4)
            text = f"{', '.join(names).replace('-', ' ').capitalize()} (point {index})"
            if forecast := self.front.all_points[index].forecast:
                text += f"\n{forecast_words(forecast.lifetime_years, forecast.delivery)}"
            labeller.add(text, places[index], around, insist=True, line=arrow)

    def _bounds(self, axes: Axes) -> None:
        (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
        life, risk = self.front.lifetime_bound_years, self.front.fragility_bound
        line: dict[str, Any] = {"color": MUTED, "lw": 1, "zorder": 1}
        shade: dict[str, Any] = {"color": "#eef0f3", "lw": 0, "zorder": 0}
        if life is not None:
            axes.axvline(life, ls=(0, (6, 3)), label=f"Paper's lifetime bound, {life:.3g} years", **line)
            axes.axvspan(life, max(life, right), **shade)
        axes.axhline(risk, ls="-.", label=f"Fragility bound, {risk:.3g}", **line)
        axes.axhspan(min(risk, bottom), risk, **shade)
        # A bound holds at every longer lifetime too, so steps are proven where a slope would not be.
        if has_point_bounds(self.front):
            points = self.front.points[::-1]
            xs = [*(self.years(point.lifetime_years) for point in points), right if life is None else life]
            ys = [point.fragility_bound or 0 for point in (*points, points[-1])]
            name = "No routing this long-lived is less fragile"
            axes.step(xs, ys, where="post", label=name, color=INK, lw=1, zorder=1)
            axes.fill_between(xs, min(risk, bottom), ys, step="post", **shade)
        axes.set(xlim=(left, right), ylim=(bottom, top))


def _length(span: Span) -> float:
    return span[1] - span[0]


def _padded(span: Span, part: float) -> Span:
    # Ends that differ only by rounding must not be spread over the whole axis.
    margin = part * (_length(span) if _length(span) > 1e-4 * span[1] else span[1] or 1)
    return span[0] - margin if span[0] == 0 else max(0, span[0] - margin), span[1] + margin

"""A point of a front on a map: the load of each link, and how long each battery lasts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from basestation.exports.canvas import (
    FAINT,
    INK,
    MUTED,
    RED,
    ImageFormat,
    Labeller,
    add_heading,
    label,
    render,
)
from basestation.exports.fronts import forecast_words, was_found_for
from basestation.exports.layout import Places, place_nodes
from basestation.routing import Figures, Network, Point, evaluate, link_key
from basestation.routing.forecast import Forecaster

MOST_LABELS = 70
MOST_IDLE_LINKS = 3000
_LINK = "#52667a"
_LIFE = LinearSegmentedColormap.from_list("life", [RED, "#f0913a", "#f3dc8a", "#79b8d1", "#1565a7"])
_WIDEST_LINK_POINTS = 5
_LOG_SCALE_RATIO = 8


def _forecast(network: Network, point: Point, figures: Figures) -> tuple[dict[str, float], str]:
    """Each node's life, and a headline. On the network that the point was found for, its forecast stands.

    A station searches on costs that already allow for detours, so a fresh forecast would count them twice.
    """
    forecaster = Forecaster(network)
    outcome = forecaster(point.routes, point.spares)
    lives, own = outcome.lifetime_years, point.forecast
    years = min((left for node, left in lives.items() if node in point.routes), default=None)
    if not own or not own.lifetime_years or not years or not was_found_for(point, figures):
        return lives, forecast_words(years, forecaster.mean_delivery(outcome))
    scaled = {node: left * own.lifetime_years / years for node, left in lives.items()}
    return scaled, forecast_words(own.lifetime_years, own.delivery)


def plot_map(network: Network, point: Point, image_format: ImageFormat, title: str | None = None) -> bytes:
    figures = evaluate(network, point.routes)
    life = "unlimited" if figures.lifetime_years is None else f"{figures.lifetime_years:.3g} years"
    headline = f"paper's lifetime {life}"
    if point.forecast:
        lives, headline = _forecast(network, point, figures)
        figures = replace(figures, node_lifetime_years=lives)
    places, real = place_nodes(network, figures.link_loads)
    plot = _Map(
        network, point, figures, places, {node.id: number for number, node in enumerate(network.nodes)}
    )
    width, height = np.ptp(places, axis=0)
    across = 10.5 if len(places) < 200 else 13

    def draw(figure: Figure) -> None:
        add_heading(figure, title or f"Routes at point {point.id}", plot.summary(headline))
        axes = figure.subplots()
        axes.set_aspect("equal", adjustable="datalim")
        axes.margins(0.05)
        if real.any():
            guessed = f"; no position is known for {plot.listed(~real)}" if not real.all() else ""
            axes.set(xlabel=f"x (metres){guessed}", ylabel="y (metres)")
        else:
            axes.set(
                xticks=[], yticks=[], xlabel="Positions are not known, so nodes are placed by their links"
            )
            axes.spines[:].set_visible(False)
        keys = plot.draw_links(axes) + plot.draw_nodes(axes)
        figure.legend(handles=keys, loc="outside lower center", ncols=min(len(keys), 6))
        plot.draw_labels(figure, axes)

    return render(
        draw, (across, 2 + (across - 2) * float(np.clip(height / (width or 1), 0.4, 0.95))), image_format
    )


@dataclass(frozen=True)
class _Map:
    network: Network
    point: Point
    figures: Figures
    places: Places
    index: Mapping[str, int]

    @property
    def dot_area(self) -> float:
        return float(np.clip(900 / len(self.places) ** 0.5, 10, 130))

    def summary(self, headline: str) -> str:
        figures = self.figures
        return (
            f"{len(self.point.routes):,} sensors · {headline} · fragility {figures.fragility:.3g} "
            f"messages a cycle · {len(figures.link_loads):,} of {len(self.network.links):,} links in use"
        )

    def listed(self, chosen: Any) -> str:
        names = [
            node.name or node.id for node, is_in in zip(self.network.nodes, chosen, strict=True) if is_in
        ]
        return ", ".join(label(name, 24) for name in names) if len(names) <= 3 else f"{len(names)} nodes"

    def draw_links(self, axes: Axes) -> list[Line2D]:
        loads = self.figures.link_loads
        idle = [pair for link in self.network.links if (pair := link_key(link.a, link.b)) not in loads]
        heaviest = max(loads.values(), default=0) or 1

        def thickness(load: float) -> float:
            return float(0.3 + (_WIDEST_LINK_POINTS - 0.3) * (load / heaviest) ** 0.7)

        # Where links are many, the light ones fade so that the heavy ones show.
        faintest = float(np.clip(max(0.9 * len(self.places), 300) / max(len(loads), 1), 0.18, 0.6))

        def colour(load: float) -> tuple[float, float, float, float]:
            return to_rgba(_LINK, faintest + (0.7 - faintest) * min(load / heaviest, 1))

        widths, colours = list(map(thickness, loads.values())), list(map(colour, loads.values()))
        axes.add_collection(
            LineCollection(self._segments(loads), lw=widths, colors=colours, capstyle="round")
        )
        shown = [float(f"{heaviest / 10:.1g}"), float(f"{heaviest:.2g}")]
        keys = [
            Line2D(
                [],
                [],
                lw=thickness(load),
                color=colour(load),
                label=f"{load:g} message{'s' * (load != 1)} a cycle",
            )
            for load in shown
        ]
        if 0 < len(idle) <= MOST_IDLE_LINKS:
            axes.add_collection(LineCollection(self._segments(idle), lw=0.6, color=FAINT, zorder=0))
            keys.append(Line2D([], [], lw=1, color=FAINT, label="Unused link"))
        return keys

    def _segments(self, pairs: Any) -> list[Places]:
        return [self.places[[self.index[a], self.index[b]]] for a, b in pairs]

    def draw_nodes(self, axes: Axes) -> list[Line2D]:
        years, routed, base = self.figures.node_lifetime_years, self.point.routes, self.network.base
        # The shortest lives go last, and so on top.
        batteries = sorted((node for node in years if node in routed), key=lambda node: -years[node])
        if batteries:
            xs, ys = self.places[[self.index[node] for node in batteries]].T
            lives = [years[node] for node in batteries]
            # Over a wide range a linear scale would show the first to run out like many others.
            wide = lives[0] > _LOG_SCALE_RATIO * lives[-1]
            scale = (LogNorm if wide else Normalize)(lives[-1], max(lives[0], 1.01 * lives[-1]))
            dots = axes.scatter(
                xs, ys, self.dot_area, lives, cmap=_LIFE, norm=scale, ec=INK, lw=0.4, zorder=3
            )
            ticks = LogLocator(subs=(1, 2, 5)) if wide else None
            bar = axes.figure.colorbar(dots, shrink=0.6, aspect=28, ticks=ticks, format="%g")
            named = "; the shortest are named" if len(self.places) > MOST_LABELS else ""
            bar.set_label(f"Battery life (years){named}")
            bar.minorticks_off()
        keys = []
        for name, nodes, marker, fill, size in (
            ("Base", [base], "*", INK, 0),
            ("On mains", [node for node in routed if node not in years], "s", "white", 1),
            ("No route", [node.id for node in self.network.sensors if node.id not in routed], "X", MUTED, 1),
        ):
            if nodes:
                xs, ys = self.places[[self.index[node] for node in nodes]].T
                edge = INK if fill == "white" else "white"
                axes.scatter(
                    xs, ys, self.dot_area * size or 480, marker=marker, fc=fill, ec=edge, lw=0.9, zorder=4
                )
                keys.append(
                    Line2D([], [], marker=marker, ls="", mfc=fill, mec=INK, ms=8 if size else 11, label=name)
                )
        return keys

    def draw_labels(self, figure: Figure, axes: Axes) -> None:
        """The base and the shortest lives first, as there may not be room for all."""
        years, base = self.figures.node_lifetime_years, self.network.base
        nodes = sorted(self.network.nodes, key=lambda node: (node.id != base, years.get(node.id, np.inf)))
        nodes = nodes if len(nodes) <= MOST_LABELS else nodes[:6]
        radius = self.dot_area**0.5 / 2
        places = self.places[[self.index[node.id] for node in nodes]]
        labeller = Labeller(figure, axes, places, radius)
        for node, place in zip(nodes, places, strict=True):
            gap, weight = (14, "bold") if node.id == base else (3 + radius, "normal")
            around = [(0, gap), (0, -gap), (gap, 0), (-gap, 0)]
            labeller.add(label(node.name or node.id, 28), place, around, size=7.5, weight=weight)

// The front as a chart: years until the first battery change, against messages at risk.

import { figure } from "../core/format.js";
import { html, useState } from "../core/html.js";
import { linear, padded } from "../core/scale.js";
import { useSize } from "../core/size.js";
import { BASELINES } from "../core/words.js";
import { nearest } from "../map/view.js";
import { Axes, Bounds, PointBounds, pointBounds } from "./axes.js";
import { figuresInWords, labelled, Mark } from "./marks.js";
import { isExtra, namedPoints, POINT_NAMES } from "./points.js";

const EDGE = { left: 58, right: 14, top: 18, bottom: 44 };
const REACH_PX = 80;
const STEPS = {
  ArrowLeft: -1,
  ArrowDown: -1,
  ArrowRight: 1,
  ArrowUp: 1,
  PageDown: -5,
  PageUp: 5,
  Home: -1e9,
  End: 1e9,
};

/** Whether the bounds and comparisons lie so far off that the points would be a smudge among them. */
export function needsZoom(front, running) {
  const span = (whole, axis) => rangesOf(front, running, whole)[axis].reduce((low, high) => high - low);
  return (
    front.points.length > 2 && ["risk", "years"].some((axis) => span(false, axis) < 0.2 * span(true, axis))
  );
}

export function FrontChart({ front, running, whole, picked, onPick }) {
  const [frame, size] = useSize();
  return html`
    <div class="front" ref=${frame}>
      ${size.width > 0 && html`<${Plot} ...${{ front, running, whole, picked, onPick, size }} />`}
    </div>
    <ul class="legend" aria-label="Legend">
      <li><i class="key key-point" />Points to pick from</li>
      ${running && html`<li><i class="key key-running" />Running now</li>`}
      <li><i class="key key-baseline" />Usual methods, estimated</li>
      ${
        pointBounds(front).length > 0 &&
        html`<li><i class="key key-proven" />The most that each point could be made safer, by the search's model</li>`
      }
      <li><i class="key key-bound" />The search's limits</li>
    </ul>`;
}

function rangesOf(front, running, whole) {
  const bounds = { fragility: front.fragility_bound, lifetime_years: front.lifetime_bound_years };
  const near = [...front.points, ...pointBounds(front)];
  const shown = whole ? [...near, ...Object.values(front.baselines), running, bounds] : near;
  const years = shown.map((each) => each?.lifetime_years).filter((value) => value != null);
  return {
    risk: padded(
      shown.filter(Boolean).map((each) => each.fragility),
      0.08,
    ),
    years: years.length ? padded(years, 0.12) : [0, 1],
  };
}

function Plot({ front, running, whole, picked, onPick, size }) {
  const [hovered, setHovered] = useState(null);
  const box = {
    left: EDGE.left,
    right: size.width - EDGE.right,
    top: EDGE.top,
    bottom: size.height - EDGE.bottom,
  };
  const ranges = rangesOf(front, running, whole);
  const x = linear(ranges.risk, [box.left, box.right]);
  const y = linear(ranges.years, [box.bottom, box.top]);
  const at = (each) => ({
    x: x(each.fragility),
    y: each.lifetime_years == null ? box.top : y(each.lifetime_years),
  });
  const byRisk = [...front.points].sort((a, b) => a.fragility - b.fragility);
  const place = byRisk.findIndex((point) => point.id === picked);
  const describe = (point) => `Point ${point.id}: ${figuresInWords(point)}`;

  function under(event) {
    const corner = event.currentTarget.getBoundingClientRect();
    const [left, top] = [event.clientX - corner.left, event.clientY - corner.top];
    return nearest(front.points, REACH_PX, (point) => Math.hypot(at(point).x - left, at(point).y - top));
  }
  function onKey(event) {
    if (!STEPS[event.key] || event.altKey) return;
    event.preventDefault();
    onPick(byRisk[Math.min(byRisk.length - 1, Math.max(0, place + STEPS[event.key]))].id);
  }

  const mostData = namedPoints(front)["most-data"] ?? front.knee;
  const others = [
    { kind: "knee", label: POINT_NAMES.knee, figures: front.points[front.knee] },
    mostData !== front.knee && {
      kind: "data",
      label: POINT_NAMES["most-data"],
      figures: front.points[mostData],
    },
    running && { kind: "running", label: "Running now", figures: running },
    ...Object.entries(front.baselines).map(([name, figures]) => ({
      kind: "baseline",
      label: BASELINES[name] ?? name,
      figures,
    })),
  ].filter(Boolean);
  const marks = labelled(others, at, box, front.points.map(at));
  // With a third objective the points are no curve.
  const isCurve = front.points.every((point) => point.priority_lifetime_years == null);
  const curve = byRisk.filter((point) => !isExtra(front, point)).map(at);
  const dot = (point, kind, radius) =>
    html`<circle class=${kind} cx=${at(point).x} cy=${at(point).y} r=${radius} />`;
  return html`
    <svg width=${size.width} height=${size.height} tabindex="0" role="slider" aria-label="Point on the front"
      aria-valuemin="0" aria-valuemax=${byRisk.length - 1} aria-valuenow=${place}
      aria-valuetext=${describe(byRisk[place])}
      class=${hovered ? "pointing" : ""} onKeyDown=${onKey}
      onClick=${(event) => under(event) && onPick(under(event).id)}
      onPointerMove=${(event) => setHovered(under(event))} onPointerLeave=${() => setHovered(null)}>
      <${Axes} ...${{ box, ranges, x, y }} endless=${front.points[0].lifetime_years == null} />
      <${Bounds} ...${{ box, front, x, y }} />
      <${PointBounds} ...${{ front, at }} />
      ${isCurve && html`<polyline class="curve" points=${curve.map(({ x, y }) => `${x},${y}`).join(" ")} />`}
      ${front.points.map((point) => dot(point, "point", front.points.length > 25 ? 3.5 : 4.5))}
      ${hovered && dot(hovered, "hovered", 7)}
      ${dot(byRisk[place], "halo", 13)}${dot(byRisk[place], "picked", 6.5)}
      ${marks.map((mark) => html`<${Mark} ...${mark} />`)}
    </svg>
    ${hovered && html`<div class="tip" role="tooltip">${describe(hovered)}${boundInWords(hovered)}</div>`}`;
}

function boundInWords({ fragility_bound }) {
  return fragility_bound == null ? "" : `. At best ${figure(fragility_bound)} at risk, by the search's model`;
}

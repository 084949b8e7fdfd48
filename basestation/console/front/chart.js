// The front as a chart: years until the first battery change, against messages at risk.

import { figure, life, YEAR_DAYS } from "../core/format.js";
import { html, useState } from "../core/html.js";
import { linear, padded, ticks } from "../core/scale.js";
import { useSize } from "../core/size.js";
import { BASELINES } from "../core/words.js";
import { nearest } from "../map/view.js";

const EDGE = { left: 58, right: 14, top: 18, bottom: 44 };
const REACH_PX = 80;
const LABEL_PX_A_LETTER = 6.4;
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
      <li><i class="key key-baseline" />Usual methods</li>
      <li><i class="key key-bound" />No routes can do better</li>
    </ul>`;
}

function rangesOf(front, running, whole) {
  const bounds = { fragility: front.fragility_bound, lifetime_years: front.lifetime_bound_years };
  const shown = whole ? [...front.points, ...Object.values(front.baselines), running, bounds] : front.points;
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
  const describe = (point) =>
    `Point ${point.id}: ${life(point.lifetime_years)}, ${figure(point.fragility)} at risk`;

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

  const others = [
    { kind: "knee", label: "Best balance", figures: front.points[front.knee] },
    running && { kind: "running", label: "Running now", figures: running },
    ...Object.entries(front.baselines).map(([name, figures]) => ({
      kind: "baseline",
      label: BASELINES[name] ?? name,
      figures,
    })),
  ].filter(Boolean);
  // With a third objective the points are no curve.
  const isCurve = front.points.every((point) => point.priority_lifetime_years == null);
  const dot = (point, kind, radius) =>
    html`<circle class=${kind} cx=${at(point).x} cy=${at(point).y} r=${radius} />`;
  return html`
    <svg width=${size.width} height=${size.height} tabindex="0" role="slider" aria-label="Point on the front"
      aria-valuemin="0" aria-valuemax=${byRisk.length - 1} aria-valuenow=${place} aria-valuetext=${describe(byRisk[place])}
      class=${hovered ? "pointing" : ""} onKeyDown=${onKey} onClick=${(event) => under(event) && onPick(under(event).id)}
      onPointerMove=${(event) => setHovered(under(event))} onPointerLeave=${() => setHovered(null)}>
      <${Axes} ...${{ box, ranges, x, y }} endless=${front.points[0].lifetime_years == null} />
      <${Bounds} ...${{ box, front, x, y }} />
      ${isCurve && html`<polyline class="curve" points=${byRisk.map((point) => `${at(point).x},${at(point).y}`).join(" ")} />`}
      ${front.points.map((point) => dot(point, "point", front.points.length > 25 ? 3.5 : 4.5))}
      ${hovered && dot(hovered, "hovered", 7)}
      ${dot(byRisk[place], "halo", 13)}${dot(byRisk[place], "picked", 6.5)}
      ${labelled(others, at, box, front.points.map(at), Math.max(box.left, x(front.fragility_bound))).map((mark) => html`<${Mark} ...${mark} />`)}
    </svg>
    ${hovered && html`<div class="tip" role="tooltip">${describe(hovered)}</div>`}`;
}

function Axes({ box, ranges, x, y, endless }) {
  const perYear = ranges.years[1] < 1 ? YEAR_DAYS : 1;
  const lives = endless
    ? []
    : ticks(
        ranges.years.map((years) => years * perYear),
        (box.bottom - box.top) / 50,
      );
  const title = endless
    ? "No battery runs out"
    : `${perYear === 1 ? "Years" : "Days"} until the first battery change`;
  return html`
    <g class="axes">
      ${lives.map(
        ({ value, label }) => html`
        <line x1=${box.left} x2=${box.right} y1=${y(value / perYear)} y2=${y(value / perYear)} />
        <text x=${box.left - 7} y=${y(value / perYear) + 4} text-anchor="end">${label}</text>`,
      )}
      ${ticks(ranges.risk, (box.right - box.left) / 80).map(
        ({ value, label }) => html`
        <line x1=${x(value)} x2=${x(value)} y1=${box.top} y2=${box.bottom} />
        <text x=${x(value)} y=${box.bottom + 16} text-anchor="middle">${label}</text>`,
      )}
      <path d="M${box.left} ${box.top}V${box.bottom}H${box.right}" />
      <text class="title" x=${(box.left + box.right) / 2} y=${box.bottom + 37}>Messages at risk each cycle (fewer is safer)</text>
      <text class="title" transform="translate(11 ${(box.top + box.bottom) / 2}) rotate(-90)">${title}</text>
    </g>`;
}

/** A bound that is out of view is still named, at the edge beyond which it lies. */
function Bounds({ box, front, x, y }) {
  const years = front.lifetime_bound_years;
  const [left, top] = [x(front.fragility_bound), years == null ? -1 : y(years)];
  return html`
    <g class="bounds">
      ${top >= box.top && html`<line x1=${box.left} x2=${box.right} y1=${top} y2=${top} />`}
      ${left >= box.left && html`<line x1=${left} x2=${left} y1=${box.top} y2=${box.bottom} />`}
      ${
        years != null &&
        html`
        <text x=${Math.max(left, box.left) + 6} y=${Math.max(top, box.top) - 6}>${top < box.top ? "↑ " : ""}At most ${life(years)}</text>`
      }
      <text x=${Math.max(left, box.left) + 6} y=${box.bottom - 6}>${left < box.left ? "← " : ""}At least ${figure(front.fragility_bound)}</text>
    </g>`;
}

/** Holds each mark within the box, and finds its label a place that covers nothing. */
function labelled(marks, at, box, points, leftmost) {
  const taken = points.map(({ x, y }) => ({ from: x - 4, to: x + 4, y }));
  const held = marks.map((mark) => {
    const wanted = at(mark.figures);
    const x = Math.min(box.right, Math.max(box.left, wanted.x));
    const y = Math.min(box.bottom, Math.max(box.top, wanted.y));
    const arrow = ["↖↑↗", "← →", "↙↓↘"][Math.sign(wanted.y - y) + 1][Math.sign(wanted.x - x) + 1].trim();
    taken.push({ from: x - 7, to: x + 7, y });
    return { ...mark, x, y, label: `${mark.label} ${arrow}`.trim(), outside: arrow !== "" };
  });
  return held.map((mark) => {
    const width = mark.label.length * LABEL_PX_A_LETTER;
    const spots = [0, 16, -16, 31, -31, 46, -46].flatMap((dy) => [
      { from: mark.x + 14, to: mark.x + 14 + width, y: mark.y + dy, anchor: "start" },
      { from: mark.x - 14 - width, to: mark.x - 14, y: mark.y + dy, anchor: "end" },
    ]);
    const inside = spots.filter(
      ({ from, to, y }) => from > leftmost && to < box.right && y > box.top + 6 && y < box.bottom - 6,
    );
    const isFree = ({ from, to, y }) =>
      taken.every((other) => Math.abs(other.y - y) > 13 || other.from > to || other.to < from);
    const spot = inside.find(isFree) ?? inside[0] ?? spots[0];
    taken.push(spot);
    return { ...mark, spot };
  });
}

function Mark({ kind, label, figures, x, y, outside, spot }) {
  const shapes = {
    knee: "M-9 0a9 9 0 1 0 18 0a9 9 0 1 0-18 0",
    running: "M0-8 8 0 0 8-8 0z",
    baseline: "M0-6 6 5H-6z",
  };
  return html`
    <g class="mark mark-${kind} ${outside ? "outside" : ""}">
      <title>${label}: ${life(figures.lifetime_years)}, ${figure(figures.fragility)} at risk</title>
      <path transform="translate(${x} ${y})" d=${shapes[kind]} />
      <text x=${spot.anchor === "start" ? spot.from : spot.to} y=${spot.y + 4} text-anchor=${spot.anchor}>${label}</text>
    </g>`;
}

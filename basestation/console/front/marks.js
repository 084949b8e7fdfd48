// What the front's chart names: the knee, the running routes and the baselines.

import { figure, life } from "../core/format.js";
import { html } from "../core/html.js";

const LABEL_PX_A_LETTER = 6.4;

/** Holds each mark within the box, and finds its label a place that covers nothing. */
export function labelled(marks, at, box, points) {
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
    // The knee and the running routes often lie on a bound's line, so their labels try below it first.
    const spots = [...(mark.kind === "baseline" ? [0, 16] : [16, 0]), -16, 31, -31, 46, -46].flatMap((dy) => [
      { from: mark.x + 14, to: mark.x + 14 + width, y: mark.y + dy, anchor: "start" },
      { from: mark.x - 14 - width, to: mark.x - 14, y: mark.y + dy, anchor: "end" },
    ]);
    const inside = spots.filter(
      ({ from, to, y }) => from > box.left && to < box.right && y > box.top + 6 && y < box.bottom - 6,
    );
    const isFree = ({ from, to, y }) =>
      taken.every((other) => Math.abs(other.y - y) > 13 || other.from > to || other.to < from);
    const spot = inside.find(isFree) ?? inside[0] ?? spots[0];
    taken.push(spot);
    return { ...mark, spot };
  });
}

export function Mark({ kind, label, figures, x, y, outside, spot }) {
  const shapes = {
    knee: "M-9 0a9 9 0 1 0 18 0a9 9 0 1 0-18 0",
    running: "M0-8 8 0 0 8-8 0z",
    baseline: "M0-6 6 5H-6z",
  };
  return html`
    <g class="mark mark-${kind} ${outside ? "outside" : ""}">
      <title>${label}: ${life(figures.lifetime_years)}, ${figure(figures.fragility)} at risk</title>
      <path transform="translate(${x} ${y})" d=${shapes[kind]} />
      <text x=${spot.anchor === "start" ? spot.from : spot.to} y=${spot.y + 4} text-anchor=${spot.anchor}>
        ${label}
      </text>
    </g>`;
}

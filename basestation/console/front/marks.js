// What the front's chart names: the knee, the most data, the running routes and the baselines.

import { delivered, figure, life } from "../core/format.js";
import { html } from "../core/html.js";

const LABEL_PX_A_LETTER = 6.6;
const GAP_PX = 14;
const LINE_PX = 14;
const SHAPES = {
  knee: "M-9 0a9 9 0 1 0 18 0a9 9 0 1 0-18 0",
  data: "M-7-7H7V7H-7z",
  running: "M0-8 8 0 0 8-8 0z",
  baseline: "M0-6 6 5H-6z",
};

export function figuresInWords({ lifetime_years, fragility, delivery }) {
  const arriving = delivery == null ? "" : `, ${delivered(delivery)} arriving`;
  return `${life(lifetime_years)}, ${figure(fragility)} at risk${arriving}`;
}

/** Holds each mark within the box, and gives its label the nearest place that covers least. */
export function labelled(marks, at, box, points) {
  // Covering a point is better than straying far, but covering a mark or a label is not.
  const taken = points.map(({ x, y }) => ({ from: x - 4, to: x + 4, y, weight: 2 }));
  const held = marks.map((mark) => {
    const wanted = at(mark.figures);
    const x = Math.min(box.right, Math.max(box.left, wanted.x));
    const y = Math.min(box.bottom, Math.max(box.top, wanted.y));
    const arrow = ["↖↑↗", "← →", "↙↓↘"][Math.sign(wanted.y - y) + 1][Math.sign(wanted.x - x) + 1].trim();
    return { ...mark, x, y, label: `${mark.label} ${arrow}`.trim(), outside: arrow !== "" };
  });
  // With room each side, so that no label seems to belong to another's mark.
  const around = ({ x, y }) => ({ from: x - GAP_PX - 4, to: x + GAP_PX + 4, y, weight: 20 });
  return held.map((mark) => {
    const width = mark.label.length * LABEL_PX_A_LETTER;
    const others = [...taken, ...held.filter((other) => other !== mark).map(around)];
    const spots = [0, 1, -1, 2, -2, 3, -3, 4, -4].flatMap((lines) => {
      const place = { y: mark.y + lines * (LINE_PX + 1), lines: Math.abs(lines) };
      return [
        { ...place, from: mark.x + GAP_PX, to: mark.x + GAP_PX + width, anchor: "start" },
        { ...place, from: mark.x - GAP_PX - width, to: mark.x - GAP_PX, anchor: "end" },
      ];
    });
    const cost = ({ from, to, y, lines }) =>
      others
        .filter((other) => Math.abs(other.y - y) < LINE_PX && other.from <= to && other.to >= from)
        .reduce((sum, other) => sum + other.weight, lines) +
      (from > box.left && to < box.right && y > box.top + 6 && y < box.bottom - 6 ? 0 : 1000);
    const spot = spots.reduce((best, other) => (cost(other) < cost(best) ? other : best));
    taken.push({ ...spot, weight: 50 });
    return { ...mark, spot };
  });
}

/** A label that is not level with its mark is tied to it by a line. */
export function Mark({ kind, label, figures, x, y, outside, spot }) {
  const [edge, side] = spot.anchor === "start" ? [spot.from, 1] : [spot.to, -1];
  const tie = `${x + 4 * side},${y + 6 * Math.sign(spot.y - y)} ${edge - 2 * side},${spot.y}`;
  return html`
    <g class="mark mark-${kind} ${outside ? "outside" : ""}">
      <title>${label}: ${figuresInWords(figures)}</title>
      ${spot.lines > 0 && html`<polyline points=${tie} />`}
      <path transform="translate(${x} ${y})" d=${SHAPES[kind]} />
      <text x=${edge} y=${spot.y + 4} text-anchor=${spot.anchor}>${label}</text>
    </g>`;
}

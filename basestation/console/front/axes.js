// The axes of the front's chart, and the bounds that no routes can pass.

import { figure, life, YEAR_DAYS } from "../core/format.js";
import { html } from "../core/html.js";
import { ticks } from "../core/scale.js";

export function Axes({ box, ranges, x, y, endless }) {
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
      <text class="title" x=${(box.left + box.right) / 2} y=${box.bottom + 37}>
        Messages at risk each cycle (fewer is safer)
      </text>
      <text class="title" transform="translate(11 ${(box.top + box.bottom) / 2}) rotate(-90)">${title}</text>
    </g>`;
}

/** The points, each moved to its bound on risk. An older front has none. */
export function pointBounds(front) {
  return front.points
    .filter((point) => point.fragility_bound != null)
    .map((point) => ({ ...point, fragility: point.fragility_bound }));
}

/** A whisker from each point to its bound. They are not joined: the proof is not about the forecast's years. */
export function PointBounds({ front, at }) {
  return pointBounds(front).map((bound) => {
    const { x, y } = at(bound);
    return html`
      <g class="proven">
        <line x1=${x} x2=${at(front.points[bound.id]).x} y1=${y} y2=${y} />
        <path d="M${x} ${y - 4}v8" />
      </g>`;
  });
}

/** A bound that is out of view is still named, with an arrow to where it lies. */
export function Bounds({ box, front, x, y }) {
  const years = front.lifetime_bound_years;
  const [left, top] = [x(front.fragility_bound), years == null ? -1 : y(years)];
  return html`
    <g class="bounds">
      ${top >= box.top && html`<line x1=${box.left} x2=${box.right} y1=${top} y2=${top} />`}
      ${left >= box.left && html`<line x1=${left} x2=${left} y1=${box.top} y2=${box.bottom} />`}
      ${
        years != null &&
        html`
          <text x=${box.right} y=${box.top - 6} text-anchor="end">
            ${top < box.top ? "↑ " : ""}At most ${life(years)}
          </text>`
      }
      <text x=${Math.max(left - 30, box.left)} y=${box.top - 6}>
        ${left < box.left ? "← " : ""}At least ${figure(front.fragility_bound)} at risk
      </text>
    </g>`;
}

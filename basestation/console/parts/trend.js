// A small line of one figure over time.

import { moment } from "../core/format.js";
import { html } from "../core/html.js";
import { linear, padded } from "../core/scale.js";

const WIDTH = 300;
const HEIGHT = 44;

/** `samples` are pairs of a time and a value, oldest first. */
export function Trend({ title, samples, format }) {
  if (samples.length < 2) {
    return html`<p class="muted small">${title}: no history yet. An entry is added after every 60 reporting cycles.</p>`;
  }
  const values = samples.map(([, value]) => value);
  const [first, last] = [samples[0][0], samples.at(-1)[0]];
  const x = linear([Date.parse(first), Date.parse(last) + 1], [0, WIDTH]);
  const y = linear(padded(values, 0.15), [HEIGHT - 1, 1]);
  const line = samples.map(([time, value]) => `${x(Date.parse(time))},${y(value)}`).join(" ");
  const [low, high] = [format(Math.min(...values)), format(Math.max(...values))];
  return html`
    <figure class="trend">
      <figcaption><span>${title}</span><span>${low === high ? low : `${low} to ${high}`}</span></figcaption>
      <svg viewBox="0 0 ${WIDTH} ${HEIGHT}" preserveAspectRatio="none" aria-hidden="true">
        <polygon points="0,${HEIGHT} ${line} ${WIDTH},${HEIGHT}" /><polyline points=${line} />
      </svg>
      <div><span>${moment(first)}</span><span>${moment(last)}</span></div>
    </figure>`;
}

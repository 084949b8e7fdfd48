// One sensor's charts, over a span that ends now or between two times.

import { moment } from "../core/format.js";
import { html, useEffect, useMemo, useState } from "../core/html.js";
import { useResource } from "../core/live.js";
import { go, pick } from "../core/router.js";
import { mayOperate } from "../core/session.js";
import { Callout, Card, Empty, Segments, Waiting } from "../parts/basics.js";
import { Chart } from "./chart.js";
import { BandDialog } from "./dialogs.js";
import { amount, bandInWords, browserZone, hasLimits } from "./words.js";

const SPANS = [
  [1, "Hour"],
  [6, "6 hours"],
  [24, "Day"],
  [24 * 7, "Week"],
  [24 * 31, "Month"],
  [24 * 92, "3 months"],
  [24 * 366, "Year"],
];
const DEFAULT_HOURS = 24;
const STEPS = {
  report: "Every reading",
  hour: "Each hour's mean and range",
  day: "Each day's mean and range",
};

/** In seconds since 1970. With no `until`, it runs to the present. */
export function useSpan(query, now) {
  const hours = Number(query.hours ?? DEFAULT_HOURS);
  // A span that ends now moves on at times, and is then asked for again.
  const [round, setRound] = useState(0);
  useEffect(() => {
    const timer = setInterval(
      () => !document.hidden && setRound((count) => count + 1),
      hours > 48 ? 600_000 : 30_000,
    );
    return () => clearInterval(timer);
  }, [hours]);
  const since = useMemo(() => Math.floor(Date.parse(now) / 1000) - hours * 3600, [hours, round]);
  const isFixed = Number(query.since) < Number(query.until);
  return isFixed ? { since: Number(query.since), until: Number(query.until) } : { since, hours };
}

export function SensorHistory({ node, span }) {
  const [since, until] = [span.since, span.until].map(
    (time) => time != null && new Date(time * 1000).toISOString(),
  );
  const query = new URLSearchParams({ since, zone: browserZone, ...(until && { until }) });
  const { data, previous, error } = useResource(`/nodes/${node}/readings?${query}`, 600);
  const history = data ?? (!error && previous?.node === node ? previous : null);
  const [edited, setEdited] = useState(null);
  const show = (from, to) =>
    go("readings", { node, since: Math.max(0, Math.floor(from)), until: Math.ceil(to) });
  function shift(direction) {
    const [from, to] = [history.since, history.until].map((time) => Date.parse(time) / 1000);
    show(from + direction * (to - from), to + direction * (to - from));
  }
  const chart = (curve) => html`
    <${Card} key=${curve.channel.number} title=${curve.channel.name} kind="stack tight"
      aside=${mayOperate() && html`<button class="slim"
        onClick=${() => setEdited(curve)}>Target band…</button>`}>
      <${Summary} curve=${curve} />
      <${Chart} curve=${curve} history=${history} onZoom=${show} />
    <//>`;
  return html`
    <div class="row">
      <${Segments} label="Span" options=${SPANS} isOn=${(hours) => hours === span.hours}
        onPick=${(hours) => pick({ node, hours })} />
      <button class="slim" disabled=${!data || span.since <= 0} onClick=${() => shift(-1)}>Earlier</button>
      <button class="slim" disabled=${!data || !span.until} onClick=${() => shift(1)}>Later</button>
      ${history && html`<span class="muted small push">${moment(history.since)} to
        ${moment(history.until)}</span>`}
    </div>
    ${
      history
        ? html`
          <div class="stack" aria-busy=${!data}>
            ${
              !history.complete &&
              html`<${Callout} tone="info">
                The station is still summing its stored readings by the hour, so recent hours are missing.
                Reload in a few minutes.
              <//>`
            }
            ${history.curves.map(chart)}
            ${
              history.curves.length
                ? html`<${Key} history=${history} />`
                : html`<${Empty} title="No readings">This sensor has sent none yet.<//>`
            }
          </div>`
        : html`<${Waiting} error=${error} what="the history" />`
    }
    ${edited && html`<${BandDialog} node=${node} curve=${edited} onClose=${() => setEdited(null)} />`}`;
}

function Summary({ curve }) {
  const { unit } = curve.channel;
  const figures = useMemo(() => {
    let [least, most, total, readings, gaps] = [Infinity, -Infinity, 0, 0, 0];
    curve.readings.forEach((number, index) => {
      if (!number) return gaps++;
      [least, most] = [Math.min(least, curve.least[index]), Math.max(most, curve.most[index])];
      total += number * curve.mean[index];
      readings += number;
    });
    if (!readings) return ["No readings in this time"];
    const mean = Number((total / readings).toFixed(2));
    const values = [
      `Lowest ${amount(least, unit)}`,
      `Mean ${amount(mean, unit)}`,
      `Highest ${amount(most, unit)}`,
    ];
    return gaps ? [...values, gaps === 1 ? "1 gap" : `${gaps} gaps`] : values;
  }, [curve]);
  const target = hasLimits(curve.band) ? [`Target ${bandInWords(curve.band, unit)}`] : [];
  return html`<p class="muted">${[...figures, ...target].join(" · ")}</p>`;
}

function Key({ history }) {
  const change = ({ since, node, name }) => html`
    <li><i class="swatch change"></i>From ${moment(since)}:
      board <code>${node}</code>${name && html`, as <bdi>${name}</bdi>`}</li>`;
  return html`
    <ul class="chart-key small muted">
      <li><i class="swatch line"></i>${STEPS[history.step]}</li>
      <li><i class="swatch band"></i>Target band</li>
      <li><i class="swatch gap"></i>Gap: no readings</li>
      ${history.changes.map(change)}
      <li class="minor">Drag across a chart to zoom in.</li>
    </ul>`;
}

// What to change on site, and what each change would win.

import { send } from "../core/api.js";
import { ago, count, delivered, figure, life, NONE, percent } from "../core/format.js";
import { html, useRef, useState } from "../core/html.js";
import { useAction, useResource } from "../core/live.js";
import { useNodes } from "../core/mesh.js";
import { mayOperate } from "../core/session.js";
import {
  Badge,
  Callout,
  Card,
  Empty,
  Facts,
  Heading,
  NodeName,
  NodeNames,
  Waiting,
} from "../parts/basics.js";
import { Dialog, Field, Select, Tick } from "../parts/forms.js";

const KINDS = [
  ["mains", "Put a sensor on mains"],
  ["battery", "Give a sensor a new battery"],
  ["relay", "Add a relay"],
];
const USUAL = { kinds: KINDS.map(([kind]) => kind), changes: 5, battery_factor: 2 };
const NOTABLE_SPREAD = 0.01;

export function AdvicePage({ status }) {
  const running = useRef(false);
  const { data: run, error } = useResource("/advice", running.current ? 1 : 10);
  running.current = run?.state === "running";
  const [asking, setAsking] = useState(false);
  const button = html`
    <button class="primary" disabled=${!run || running.current} onClick=${() => setAsking(true)}>
      Get advice…
    </button>`;
  return html`
    <${Heading} title="Advice" about="What to change on site so that the batteries last longer or more data arrives.">
      ${mayOperate() && button}
    <//>
    ${
      run
        ? html`<${Run} run=${run} status=${status} />`
        : html`<${Waiting} error=${error} what="the advice" />`
    }
    ${asking && html`<${AskDialog} initial=${run.request ?? USUAL} onClose=${() => setAsking(false)} />`}`;
}

function Run({ run, status }) {
  if (run.state === "succeeded") return html`<${Findings} run=${run} status=${status} />`;
  if (run.state === "running")
    return html`
      <div role="status"><${Callout} tone="busy">Trying changes. A large site takes minutes.<//></div>`;
  if (run.state === "failed")
    return html`<div role="alert"><${Callout} tone="error">The advice failed: ${run.error}.<//></div>`;
  const how = mayOperate() ? "Press Get advice." : "An operator can ask for it.";
  return html`
    <div class="card">
      <${Empty} title="No advice yet">
        ${how} The station works out where mains power, a new battery or a new relay would help most.
      <//>
    </div>`;
}

function Findings({ run: { advice, started }, status }) {
  const nodes = useNodes();
  const { unchanged, options, unrouted } = advice;
  const sets = advice.sets.filter(({ changes }) => changes.length > 1);
  const figures = (each) => `${life(each.lifetime_years)}, delivering ${delivered(each.delivery)}`;
  const table = (title, rows) =>
    rows.length > 0 && html`<${Options} title=${title} options=${rows} before=${unchanged} nodes=${nodes} />`;
  return html`
    <div class="stack wide">
      ${
        advice.cut_short &&
        html`<${Callout} tone="warning">The search was cut short, so there may be better changes.<//>`
      }
      <${Card} title="With no change" kind="stack">
        <${Facts} rows=${[
          status.running && ["The routes running now", figures(status.running)],
          ["The longest-life routes", figures(unchanged)],
          unrouted.length > 0 && ["With no path", html`<${NodeNames} nodes=${nodes} ids=${unrouted} />`],
          ["Worked out", ago(started, status.time)],
        ]} />
        <p class="muted">
          Each figure below assumes the routes that would last longest after that change. Making two changes
          does not give the sum of their gains.
          ${
            advice.life_spread >= NOTABLE_SPREAD &&
            ` Life varies by ${percent(advice.life_spread, 0)} from one search to the next, so ignore smaller
              differences.`
          }
        </p>
      <//>
      ${table("One change, best first", options)} ${table("Several together", sets)}
      ${
        options.length + sets.length === 0 &&
        html`
          <div class="card">
            <${Empty} title="Nothing to change">None of the changes would help noticeably.<//>
          </div>`
      }
    </div>`;
}

function Options({ title, options, before, nodes }) {
  const row = ({ changes, forecast, life_gain_years: years, delivery_gain: more }) => html`
    <tr>
      <td>${changes.map((change) => html`<div><${Change} change=${change} nodes=${nodes} /></div>`)}</td>
      <td class="numeric">${life(forecast.lifetime_years)}</td>
      <td class="numeric">${years == null ? NONE : `${signed(years / before.lifetime_years, 1)}%`}</td>
      <td class="numeric minor">${delivered(forecast.delivery)}</td>
      <td class="numeric">${Math.abs(more) < 0.0005 ? NONE : `${signed(more, 1)} points`}</td>
    </tr>`;
  const hasRelay = options.some(({ changes }) => changes.some((change) => change.between));
  return html`
    <section class="card flush" aria-label=${title}>
      <div class="toolbar"><h2>${title}</h2><span class="muted">${count(options.length, "option")}</span></div>
      <div class="scroller">
        <table aria-label=${title}>
          <thead>
            <tr>
              <th scope="col">Change</th>
              <th scope="col" class="numeric">Life</th>
              <th scope="col" class="numeric">More life</th>
              <th scope="col" class="numeric minor">Delivery</th>
              <th scope="col" class="numeric">More delivery</th>
            </tr>
          </thead>
          <tbody>${options.map(row)}</tbody>
        </table>
      </div>
      ${
        hasRelay &&
        html`
          <div class="toolbar muted">
            A new relay's links are assumed from others on this site. Measure them before you rely on it.
          </div>`
      }
    </section>`;
}

function Change({ change, nodes }) {
  const name = (id) => html`<${NodeName} nodes=${nodes} id=${id} />`;
  if (change.kind === "mains") return html`Put ${name(change.node)} on mains`;
  if (change.kind === "battery")
    return html`Give ${name(change.node)} a new battery of ${figure(change.charge_mah)} mAh`;
  const [a, b] = change.between.map(name);
  const where = change.beside ? html`beside ${name(change.beside)},` : "halfway";
  return html`Add a relay ${where} between ${a} and ${b} <${Badge} tone="info">Links assumed<//>`;
}

function AskDialog({ initial, onClose }) {
  const start = useAction((form) => {
    if (!form.has("kinds")) throw new Error("Tick at least one kind of change");
    const [changes, factor] = ["changes", "factor"].map((name) => Number(form.get(name)));
    return send("POST", "/advice", { kinds: form.getAll("kinds"), changes, battery_factor: factor });
  });
  const tick = ([kind, label]) => html`
    <${Tick} name="kinds" value=${kind} label=${label} initial=${initial.kinds.includes(kind)} />`;
  const sizes = [1, 2, 3, 4, 5].map((size) => [size, count(size, "change")]);
  return html`
    <${Dialog} title="What could you change?" confirm="Start" action=${start} onClose=${onClose}>
      <p>The station calculates the effect of each from today's links and batteries. It sends nothing to the
        nodes.</p>
      ${KINDS.map(tick)}
      <${Field} label="Size of a new battery" name="factor" type="number" min="1" max="100" required
        initial=${initial.battery_factor} hint="2 is twice the present size. 1 is a fresh one of the same size." />
      <${Select} label="Most changes to make together" name="changes" options=${sizes} initial=${initial.changes} />
    <//>`;
}

function signed(part, decimals) {
  return `${part < 0 ? "−" : "+"}${Math.abs(part * 100).toFixed(decimals)}`;
}

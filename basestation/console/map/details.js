// What the panels of a node and of a link have in common.

import { count, delivered, percent } from "../core/format.js";
import { html } from "../core/html.js";
import { useResource } from "../core/live.js";
import { pick } from "../core/router.js";
import { NodeName, NodeNames, Waiting } from "../parts/basics.js";
import { Icon } from "../parts/icons.js";

const NOTICEABLE = 0.001;

export function Panel({ title, children }) {
  return html`
    <section class="card stack panel" aria-label="Details">
      <header>
        <h2><bdi>${title}</bdi></h2>
        <button class="plain" aria-label="Close" onClick=${() => pick({})}><${Icon} name="close" /></button>
      </header>
      ${children}
    </section>`;
}

export function Paths({ nodes, routes, spares = [] }) {
  const hop = (id, index) => html`${index ? " → " : ""}<${NodeName} nodes=${nodes} id=${id} />`;
  const item = (lead, path) => html`<li>${lead}<span>${path.slice(1).map(hop)}</span></li>`;
  const route = ({ path, share }) => item(html`<b>${percent(share, 0)}</b>`, path);
  const spare = (path) => item(html`<span class="muted">Spare</span>`, path);
  return html`
    <div>
      <ul class="paths" aria-label="Paths">${routes.map(route)}</ul>
      ${spares.length > 0 && html`<ul class="paths" aria-label="Spares">${spares.map(spare)}</ul>`}
      <small>
        Each percentage is the share of its messages sent that way.
        ${spares.length > 0 && " A spare is tried only when a link fails."}
      </small>
    </div>`;
}

/** `part` is "node=ID" or "link=A-B". */
export function WhatIf({ nodes, part }) {
  const { data, error } = useResource(`/what-if?${part}`, 60);
  if (!data) return html`<${Waiting} error=${error} what="the forecast" />`;
  const names = (ids) => html`<${NodeNames} nodes=${nodes} ids=${ids} />`;
  const others = part.startsWith("node") ? "other sensor" : "sensor";
  if (!data.affected.length && !data.stranded.length && !data.losing.length)
    return html`<p>No ${others} depends on it.</p>`;
  const mends = data.best_delivery_after - data.delivery_after > NOTICEABLE;
  return html`
    <p>
      ${count(data.affected.length, `${others} has`, `${others}s have`)} a path through it. Without it,
      ${delivered(data.delivery_after)} of all messages would still arrive, compared with
      ${delivered(data.delivery_now)} now.
      ${data.node && " That counts its own messages as lost."}
      ${mends && ` New routes could bring that to ${delivered(data.best_delivery_after)}.`}
    </p>
    ${data.losing.length > 0 && html`<p>These would lose over 1% more of their data: ${names(data.losing)}</p>`}
    ${data.stranded.length > 0 && html`<p>These would have no way to the base at all: ${names(data.stranded)}</p>`}`;
}

/** For a Trend: the part lost on the link to `neighbour`, from a node's history. */
export function lossSamples(history, neighbour) {
  return history.links
    .filter((entry) => entry.neighbour === neighbour && entry.sent > 0)
    .map((entry) => [entry.time, entry.failed / entry.sent]);
}

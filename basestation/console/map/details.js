// What the panels of a node and of a link have in common.

import { count, percent } from "../core/format.js";
import { html } from "../core/html.js";
import { useResource } from "../core/live.js";
import { pick } from "../core/router.js";
import { NodeName, NodeNames, Waiting } from "../parts/basics.js";
import { Icon } from "../parts/icons.js";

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

export function Paths({ nodes, routes }) {
  const hop = (id, index) => html`${index ? " → " : ""}<${NodeName} nodes=${nodes} id=${id} />`;
  const item = ({ path, share }) =>
    html`<li><b>${percent(share, 0)}</b><span>${path.slice(1).map(hop)}</span></li>`;
  return html`<ul class="paths" aria-label="Paths">${routes.map(item)}</ul>`;
}

/** `part` is "node=ID" or "link=A-B". */
export function WhatIf({ nodes, part }) {
  const { data, error } = useResource(`/what-if?${part}`, 60);
  if (!data) return html`<${Waiting} error=${error} what="the forecast" />`;
  const names = (ids) => html`<${NodeNames} nodes=${nodes} ids=${ids} />`;
  const others = part.startsWith("node") ? "other sensor" : "sensor";
  if (!data.affected.length && !data.stranded.length) return html`<p>No ${others} depends on it.</p>`;
  return html`
    <p>
      ${count(data.affected.length, others)} would lose messages. Of all messages,
      ${percent(data.delivery_after)} would arrive, against ${percent(data.delivery_now)} now.
      New routes could bring that to ${percent(data.best_delivery_after)}.
    </p>
    ${data.cut_off.length > 0 && html`<p>Cut off until new routes are deployed: ${names(data.cut_off)}</p>`}
    ${data.stranded.length > 0 && html`<p>Beyond the reach of any routes: ${names(data.stranded)}</p>`}`;
}

/** For a Trend: the part lost on the link to `neighbour`, from a node's history. */
export function lossSamples(history, neighbour) {
  return history.links
    .filter((entry) => entry.neighbour === neighbour && entry.sent > 0)
    .map((entry) => [entry.time, entry.failed / entry.sent]);
}

// The small pieces that every page is made of.

import { sentence } from "../core/format.js";
import { html } from "../core/html.js";
import { linkId } from "../core/mesh.js";
import { href } from "../core/router.js";
import { wordsFor } from "../core/words.js";
import { Icon } from "./icons.js";

export function Heading({ title, about, children }) {
  return html`
    <div class="heading">
      <div><h1>${title}</h1>${about && html`<p>${about}</p>`}</div>
      <div class="row">${children}</div>
    </div>`;
}

export function Card({ title, aside, kind = "", children }) {
  return html`
    <section class="card ${kind}" aria-label=${title}>
      ${title && html`<header><h2>${title}</h2>${aside}</header>`}
      ${children}
    </section>`;
}

export function Badge({ tone, children }) {
  return html`<span class="badge ${tone}"><${Icon} name=${tone} />${children}</span>`;
}

export function State({ states, state }) {
  const [label, tone] = wordsFor(states, state);
  return html`<${Badge} tone=${tone}>${label}<//>`;
}

export function Callout({ tone, action, children }) {
  return html`<div class="callout ${tone}"><${Icon} name=${tone} /><div>${children}</div>${action}</div>`;
}

export function Failure({ error }) {
  if (!error) return null;
  const advice = error.status === 0 ? " Check that it is running, then try again." : "";
  return html`<div role="alert"><${Callout} tone="error">${sentence(error.message)}${advice}<//></div>`;
}

export function Empty({ title, children }) {
  return html`<div class="empty"><strong>${title}</strong><p>${children}</p></div>`;
}

/** Stands in for data that has not come. */
export function Waiting({ error, what }) {
  if (!error)
    return html`<p class="empty" role="status"><span><${Icon} name="busy" /> Loading ${what}…</span></p>`;
  const advice = error.status === 404 ? "Pick another." : "The page will keep trying.";
  return html`<${Empty} title="Could not load ${what}">${sentence(error.message)} ${advice}<//>`;
}

/** `rows` are pairs of a name and a value. One that is false is left out. */
export function Facts({ rows }) {
  const fact = ([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`;
  return html`<dl class="facts">${rows.filter(Boolean).map(fact)}</dl>`;
}

export function NodeName({ nodes, id }) {
  return html`<a href=${href("map", { node: id })}><bdi>${nodes.name(id)}</bdi></a>`;
}

export function LinkName({ nodes, ends: [a, b] }) {
  return html`
    <a href=${href("map", { link: linkId(a, b) })}><bdi>${nodes.name(a)}</bdi> –
      <bdi>${nodes.name(b)}</bdi></a>`;
}

export function NodeNames({ nodes, ids, most = 5 }) {
  const names = ids
    .slice(0, most)
    .map((id, index) => html`${index ? " · " : ""}<${NodeName} nodes=${nodes} id=${id} />`);
  return html`${names}${ids.length > most && ` and ${ids.length - most} more`}`;
}

/** A row of buttons that are on or off. `options` are pairs of a value and a label. */
export function Segments({ label, options, isOn, onPick }) {
  const segment = ([option, text]) => html`
    <button type="button" aria-pressed=${isOn(option)} onClick=${() => onPick(option)}>${text}</button>`;
  return html`<div class="segments" role="group" aria-label=${label}>${options.map(segment)}</div>`;
}

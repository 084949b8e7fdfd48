// Picks a node by name, without a mouse.

import { nameOf } from "../core/format.js";
import { html, useMemo } from "../core/html.js";
import { pick } from "../core/router.js";

export function Finder({ nodes = [], picked }) {
  const options = useMemo(
    () =>
      nodes
        .map((node) => [node.id, node.name ? `${node.name} (${node.id})` : nameOf(node)])
        .sort(([, a], [, b]) => a.localeCompare(b))
        .map(([id, label]) => html`<option key=${id} value=${id}>${label}</option>`),
    [nodes],
  );
  return html`
    <select aria-label="Find a node" value=${picked ?? ""}
      onChange=${(event) => pick({ node: event.target.value || null })}>
      <option value="">Find a node…</option>
      ${options}
    </select>`;
}

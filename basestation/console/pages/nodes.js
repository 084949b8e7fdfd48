import { ago, delivered, life, nameOf, NONE, percent, replaceBy } from "../core/format.js";
import { html, useState } from "../core/html.js";
import { useNodes } from "../core/mesh.js";
import { mayOperate } from "../core/session.js";
import { NODE_STATES } from "../core/words.js";
import { Empty, Heading, NodeName, Waiting } from "../parts/basics.js";
import { InventoryDialog } from "../parts/inventory.js";
import { NodeEditor } from "../parts/node-editor.js";
import { numberColumn, stateColumn, stateFilters, Table } from "../parts/table.js";

const TAGS = [
  ["On mains", (node) => node.mains],
  ["Hard to reach", (node) => node.priority],
  ["Never relays", (node) => node.never_relay],
  ["Takes no detours", (node) => node.detours === false],
  ["Has dropped readings", (node) => node.overflowed > 0],
];
const ATTENTION = "Needs attention";
const FILTERS = [
  [ATTENTION, (node) => node.problems.length > 0],
  ...stateFilters(NODE_STATES),
  ...TAGS,
];

const tagsOf = (node) =>
  TAGS.filter(([, applies]) => applies(node))
    .map(([label]) => label)
    .join(" · ");
const chargeOf = (node) =>
  node.battery_mah && node.charge_mah !== null ? node.charge_mah / node.battery_mah : null;

export function NodesPage({ status, query }) {
  const nodes = useNodes();
  const [edited, setEdited] = useState(null);
  const [loading, setLoading] = useState(false);
  const columns = [
    {
      title: "Name",
      value: nameOf,
      show: (node) => html`<${NodeName} nodes=${nodes} id=${node.id} /><small>${tagsOf(node)}</small>`,
    },
    // As a number, since a sort for names would put 000a before 0001.
    {
      title: "Id",
      minor: true,
      value: (node) => parseInt(node.id, 16),
      show: (node) => html`<code>${node.id}</code>`,
    },
    stateColumn(NODE_STATES),
    numberColumn("Charge", chargeOf, null, {
      minor: true,
      show: (node) => percent(chargeOf(node), 0) + (node.stale && !node.mains ? " (old)" : ""),
    }),
    numberColumn("Battery left", "years_left", (years) => (years === null ? NONE : life(years))),
    numberColumn("Replace by", "years_left", null, { minor: true, show: replaceBy }),
    numberColumn("Arriving", "delivery", delivered, { minor: true }),
    numberColumn("Last heard", "last_heard", (time) => (time ? ago(time, status.time) : NONE), {
      minor: true,
    }),
    mayOperate() && {
      title: "Actions",
      numeric: true,
      show: (node) =>
        html`<button class="slim" aria-label="Edit ${node.id}"
          onClick=${() => setEdited(node)}>Edit</button>`,
    },
  ].filter(Boolean);
  const empty = html`
    <${Empty} title="No nodes yet">
      Connect the gateway and switch the sensors on. They appear here as they are heard.
    <//>`;
  return html`
    <${Heading} title="Nodes" about="Every sensor, its battery and how much of its data arrives.">
      ${mayOperate() && html`<button onClick=${() => setLoading(true)}>Load a node table…</button>`}
    <//>
    ${
      nodes.data
        ? html`<${Table} noun="nodes" columns=${columns} rows=${nodes.data} rowKey=${(node) => node.id}
          searchText=${(node) => node.id} filters=${FILTERS} filter=${query.show && ATTENTION}
          empty=${empty} />`
        : html`<${Waiting} error=${nodes.error} what="the nodes" />`
    }
    ${edited && html`<${NodeEditor} node=${edited} onClose=${() => setEdited(null)} />`}
    ${loading && html`<${InventoryDialog} onClose=${() => setLoading(false)} />`}`;
}

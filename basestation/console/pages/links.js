import { figure, NONE, percent } from "../core/format.js";
import { html, useMemo } from "../core/html.js";
import { linkId, useLinks, useNodes } from "../core/mesh.js";
import { mayOperate } from "../core/session.js";
import { LINK_STATES } from "../core/words.js";
import { Empty, Heading, LinkName, Waiting } from "../parts/basics.js";
import { LinkBan } from "../parts/link-ban.js";
import { numberColumn, stateColumn, stateFilters, Table } from "../parts/table.js";

const FILTERS = [["In use", (link) => link.load > 0], ...stateFilters(LINK_STATES)];

const idOf = (link) => linkId(link.a, link.b);
const rangeOf = (link) =>
  link.state === "down" ? NONE : `${percent(link.failure_low)} to ${percent(link.failure_high)}`;

export function LinksPage() {
  const [nodes, links] = [useNodes(), useLinks()];
  const rows = useMemo(() => links.data && [...links.data].sort((a, b) => b.load - a.load), [links.data]);
  const columns = [
    {
      title: "Between",
      value: ({ a, b }) => `${nodes.name(a)} – ${nodes.name(b)}`,
      show: ({ a, b }) => html`<${LinkName} nodes=${nodes} ends=${[a, b]} />`,
    },
    stateColumn(LINK_STATES),
    numberColumn("Messages a cycle", "load", (load) => (load ? load.toFixed(2) : NONE), { minor: true }),
    numberColumn("Loses", "failure", percent),
    numberColumn("Likely range", "failure_high", null, { minor: true, show: rangeOf }),
    numberColumn("Messages measured", "samples", (samples) => figure(Math.round(samples)), { minor: true }),
    mayOperate() && {
      title: "Actions",
      numeric: true,
      show: (link) => html`<${LinkBan} link=${link} kind="slim" />`,
    },
  ].filter(Boolean);
  const empty = html`
    <${Empty} title="No links yet">The station measures them by itself when it first meets the gateway.<//>`;
  return html`
    <${Heading} title="Links" about="A link joins two nodes that hear each other. A weak one loses more than 5%
      of its messages, and a banned one is left out of new routes. A cycle is one reporting period." />
    ${
      rows
        ? html`<${Table} noun="links" columns=${columns} rows=${rows} rowKey=${idOf} searchText=${idOf}
          filters=${FILTERS} empty=${empty} />`
        : html`<${Waiting} error=${links.error} what="the links" />`
    }`;
}

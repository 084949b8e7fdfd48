// Follow a deployment, look back over the others, and roll back to one.

import { delivered, figure, life, moment } from "../core/format.js";
import { useHistory } from "../core/history.js";
import { html, useEffect, useState } from "../core/html.js";
import { go, href } from "../core/router.js";
import { mayOperate } from "../core/session.js";
import { DEPLOYMENT_STATES } from "../core/words.js";
import { DeployDialog } from "../deploy/dialog.js";
import { Progress, Source } from "../deploy/progress.js";
import { Empty, Heading, Waiting } from "../parts/basics.js";
import { numberColumn, stateColumn, stateFilters, Table } from "../parts/table.js";

const COLUMNS = [
  {
    title: "No.",
    value: ({ id }) => id,
    show: ({ id }) => html`<a href=${href("deployments", { deployment: id })}>No. ${id}</a>`,
  },
  stateColumn(DEPLOYMENT_STATES),
  { title: "Started", value: ({ created }) => created, show: ({ created }) => moment(created) },
  { title: "By", minor: true, value: ({ actor }) => actor },
  {
    title: "Routes",
    minor: true,
    value: (row) =>
      row.rollback_of === null
        ? `Optimisation ${row.optimisation} point ${row.point}`
        : `Rollback ${row.rollback_of}`,
    show: (row) => html`<${Source} deployment=${row} />`,
  },
  numberColumn("Life", ({ figures }) => figures.lifetime_years, life, { minor: true }),
  numberColumn("Arriving", ({ figures }) => figures.delivery, delivered, { minor: true }),
  numberColumn("At risk", ({ figures }) => figures.fragility, figure, { minor: true }),
  numberColumn("Confirmed", "confirmed", null, {
    minor: true,
    show: (row) => `${figure(row.confirmed)} of ${figure(row.total)}`,
  }),
];

export function DeploymentsPage({ status, query }) {
  const { data, error, older } = useHistory("/deployments");
  const [target, setTarget] = useState(null);
  const newest = status.deployment?.id;
  const shown = query.deployment ? Number(query.deployment) : newest;
  useEffect(() => scrollTo(0, 0), [query.deployment]);
  // From the newest, back is the last one that reached the nodes. An older one is itself the target.
  const reached = ({ id, state }) => id < shown && (state === "complete" || state === "partial");
  const back = shown < newest ? shown : data?.items.find(reached)?.id;
  // The status is asked for more often than the list.
  const rows = data?.items.map((row) => (row.id === newest ? status.deployment : row));
  const empty = html`
    <${Empty} title="Nothing has been deployed yet">
      Optimise and pick a point under <a href=${href("routes")}>Routes</a>.
    <//>`;
  return html`
    <${Heading} title="Deployments" about="A deployment sends a set of routes to the nodes. Each node then
      confirms that it has stored its own." />
    ${
      shown !== undefined &&
      html`
        <${Progress} key=${shown} id=${shown} status=${status}>
          ${
            mayOperate() &&
            back &&
            html`<button onClick=${() => setTarget(back)}>Roll back to deployment ${back}…</button>`
          }
        <//>`
    }
    ${
      data
        ? html`<${Table} noun="deployments" columns=${COLUMNS} rows=${rows} rowKey=${({ id }) => id}
          filters=${stateFilters(DEPLOYMENT_STATES)} older=${data.next !== null && older} empty=${empty} />`
        : html`<${Waiting} error=${error} what="the deployments" />`
    }
    ${
      target &&
      html`
        <${DeployDialog} title="Roll back to deployment ${target}?" confirm="Roll back"
          body=${{ rollback: target }} status=${status}
          onStarted=${({ id }) => go("deployments", { deployment: id })} onClose=${() => setTarget(null)} />`
    }`;
}

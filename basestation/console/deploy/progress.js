// One deployment, as its nodes confirm it.

import { send } from "../core/api.js";
import { figure, moment } from "../core/format.js";
import { html, useState } from "../core/html.js";
import { useAction, useResource } from "../core/live.js";
import { useLinks, useNodes } from "../core/mesh.js";
import { go, href } from "../core/router.js";
import { mayOperate } from "../core/session.js";
import { DEPLOYMENT_STATES, PROGRESS_STATES, wordsFor } from "../core/words.js";
import { MeshMap } from "../map/mesh-map.js";
import { Badge, Card, Facts, NodeName, State, Waiting } from "../parts/basics.js";
import { Dialog } from "../parts/forms.js";
import { Changes } from "./plan.js";

const MOST_PROBLEMS = 8;
const MEANINGS = {
  running: "Each node tries its new paths, then confirms them. You can leave this page.",
  complete: "Every node has confirmed its routes.",
  partial: "Some nodes have not confirmed. The station keeps trying them; check those listed here.",
  cancelled: "Nodes that had confirmed kept their new routes, and the rest their old. Any mixture is safe.",
  superseded: "A later deployment took over before this one had finished.",
};
const LOST_SINCE = "Every node confirmed its routes, but some have lost them since.";

export function Source({ deployment: { rollback_of, optimisation, point } }) {
  if (rollback_of !== null) return `Rollback to deployment ${rollback_of}`;
  return html`
    <a href=${href("routes", { optimisation, point })}>Point ${point} of optimisation ${optimisation}</a>`;
}

export function Progress({ id, status, children }) {
  const isNewest = status.deployment?.id === id;
  const underWay = isNewest && status.deployment.state === "running";
  const { data: deployment, error } = useResource(`/deployments/${id}`, underWay ? 0.5 : 5);
  const [nodes, links] = [useNodes(), useLinks()];
  const [cancelling, setCancelling] = useState(false);
  if (!deployment) return html`<${Card}><${Waiting} error=${error} what="deployment ${id}" /><//>`;
  const { state, confirmed, total } = deployment;
  const cancellable = mayOperate() && isNewest && (state === "running" || state === "partial");
  const lostSince = state === "complete" && confirmed < total;
  return html`
    <div class="columns even">
      <${Card} title="Deployment ${id}" kind="stack" aside=${html`
        <${State} states=${DEPLOYMENT_STATES} state=${state} />`}>
        <div role="status">
          <p class="big">${figure(confirmed)} of ${figure(total)} nodes confirmed</p>
          <progress aria-label="Nodes confirmed" max=${total} value=${confirmed} />
        </div>
        <p class="muted">${lostSince ? LOST_SINCE : MEANINGS[state]}</p>
        ${confirmed < total && html`<${Stragglers} progress=${deployment.nodes} nodes=${nodes} />`}
        <${Facts} rows=${[
          ["Routes", html`<${Source} deployment=${deployment} />`],
          ["Started", html`${moment(deployment.created)} by <bdi>${deployment.actor}</bdi>`],
          ["Reason", deployment.reason],
          ["Nodes with new routes", figure(deployment.changed)],
        ]} />
        <${Changes} before=${null} after=${deployment.figures} />
        <div class="row">
          ${cancellable && html`<button onClick=${() => setCancelling(true)}>Stop deploying…</button>`}
          ${children}
        </div>
      <//>
      <${Card} title="Who has confirmed" kind="map-card">
        <${MeshMap} nodes=${nodes} links=${links} progress=${deployment.nodes}
          onPick=${(picked) => (picked.node || picked.link) && go("map", picked)} />
      <//>
    </div>
    ${cancelling && html`<${CancelDialog} id=${id} onClose=${() => setCancelling(false)} />`}`;
}

function Stragglers({ progress, nodes }) {
  const entries = Object.entries(progress);
  const tally = ([state, [label, tone]]) => {
    const number = entries.filter(([, node]) => node.state === state).length;
    return number > 0 && html`<${Badge} tone=${tone}>${label}: ${figure(number)}<//>`;
  };
  const problems = entries.filter(([, node]) => wordsFor(PROGRESS_STATES, node.state)[1] === "error");
  const problem = ([id, node]) => html`
    <li>
      <div><${NodeName} nodes=${nodes} id=${id} /><small>${node.detail}</small></div>
      <${State} states=${PROGRESS_STATES} state=${node.state} />
    </li>`;
  return html`
    <div class="row">${Object.entries(PROGRESS_STATES).map(tally)}</div>
    ${problems.length > 0 && html`<ul class="list">${problems.slice(0, MOST_PROBLEMS).map(problem)}</ul>`}
    ${
      problems.length > MOST_PROBLEMS &&
      html`<p class="muted small">The map marks ${problems.length - MOST_PROBLEMS} more with a cross.</p>`
    }`;
}

function CancelDialog({ id, onClose }) {
  const cancel = useAction(() => send("POST", `/deployments/${id}/cancel`));
  return html`
    <${Dialog} title="Stop deployment ${id}?" confirm="Stop deploying" action=${cancel} onClose=${onClose}>
      <p>
        Nodes that have confirmed keep their new routes, and the rest keep their old. Any mixture is safe.
      </p>
    <//>`;
}

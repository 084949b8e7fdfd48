// Optimise, pick a point of the front, and deploy it.

import { ago, moment, sentence } from "../core/format.js";
import { html, useState } from "../core/html.js";
import { useResource } from "../core/live.js";
import { href, pick } from "../core/router.js";
import { mayOperate } from "../core/session.js";
import { Chooser } from "../front/chooser.js";
import { isActive, JobProgress, OptimiseDialog } from "../front/job.js";
import { Callout, Card, Empty, Heading, Waiting } from "../parts/basics.js";
import { Discovering } from "../parts/notices.js";

const ABOUT =
  "Each point on the chart is a full set of routes. Higher points make the batteries last longer, and points " +
  "further left put fewer messages at risk. Pick one, then deploy it to send it to the nodes.";

export function RoutesPage({ status, query }) {
  const jobs = useResource("/optimisations?limit=100", 10);
  // A front of an uploaded network is of other nodes, and cannot be drawn on this map or deployed.
  const own = jobs.data?.items.filter((job) => !job.uploaded) ?? [];
  const finished = own.filter((job) => job.state === "succeeded");
  const asked = finished.find((job) => job.id === Number(query.optimisation));
  const job = asked ?? finished[0];
  const front = useResource(job && `/optimisations/${job.id}/front`, 0);
  const [optimising, setOptimising] = useState(false);
  const active = isActive(status.optimisation);

  function body() {
    if (!jobs.data) return html`<${Card}><${Waiting} error=${jobs.error} what="the optimisations" /><//>`;
    if (!job)
      return html`
        <${Card}><${Empty} title="No routes to choose from yet">${firstStep(status, active)}<//><//>`;
    if (!front.data) return html`<${Card}><${Waiting} error=${front.error} what="the routes" /><//>`;
    return html`
      <${Chooser} key=${job.id} job=${job} front=${front.data} status=${status}
        wanted=${asked && query.point} />`;
  }
  const option = ({ id, finished }) =>
    html`<option value=${id}>Optimisation ${id} · ${moment(finished)}</option>`;
  return html`
    <${Heading} title="Routes" about=${ABOUT}>
      ${
        job &&
        html`
          <select aria-label="Optimisation" value=${job.id}
            onChange=${(event) => pick({ optimisation: event.target.value })}>
            ${finished.map(option)}
          </select>`
      }
      ${
        mayOperate() &&
        html`
          <button class=${job ? "" : "primary"} disabled=${!status.sensors.total}
            onClick=${() => setOptimising(true)}>Optimise…</button>`
      }
    <//>
    ${status.discovery.state === "running" && html`<${Discovering} discovery=${status.discovery} />`}
    ${active ? html`<${JobProgress} job=${status.optimisation} />` : html`<${Outcome} job=${own[0]} />`}
    ${
      jobs.data &&
      query.optimisation &&
      !asked &&
      html`
        <${Callout} tone="info">
          Optimisation ${query.optimisation} has no routes to show. Only the last 100 are kept.
        <//>`
    }
    ${
      job !== finished[0] &&
      html`
        <${Callout} tone="info" action=${html`<a class="button" href=${href("routes")}>Show the newest</a>`}>
          A newer optimisation finished ${ago(finished[0].finished, status.time)}.
        <//>`
    }
    ${body()}
    ${job && html`<${Glossary} />`}
    ${
      optimising &&
      html`<${OptimiseDialog} status=${status} onStarted=${() => pick({})}
        onClose=${() => setOptimising(false)} />`
    }`;
}

function firstStep(status, active) {
  if (active) return "They appear here when the optimisation has finished.";
  if (!status.sensors.total)
    return "No sensor has been heard. Connect the gateway and switch the sensors on.";
  return mayOperate()
    ? "Press Optimise, and the station works out the best routes for this site."
    : "Ask an operator to start an optimisation.";
}

function Outcome({ job }) {
  if (job?.state === "cancelled")
    return html`<${Callout} tone="quiet">Optimisation ${job.id} was cancelled.<//>`;
  if (job?.state !== "failed") return null;
  return html`
    <${Callout} tone="error">
      <strong>Optimisation ${job.id} failed.</strong> ${sentence(job.error)} The running routes are untouched.
    <//>`;
}

function Glossary() {
  return html`
    <details class="glossary">
      <summary>How to read this</summary>
      <dl>
        <dt>Point</dt>
        <dd>
          One full set of routes. Up is longer life, and left is safer. Commands call all the points together
          the front.
          Life and messages arriving are forecasts of what the nodes will really do. They allow for detours: a
          node that cannot get a message across one link may try another.
        </dd>
        <dt>Messages at risk</dt>
        <dd>
          How many messages the links of the riskiest path are expected to drop in one cycle, which is the
          mesh's reporting period. Detours may still save them. Commands and events call this fragility.
        </dd>
        <dt>Best balance</dt>
        <dd>
          The point where the curve bends. Beyond it, a little more life costs a lot more risk. Commands call
          it the knee.
        </dd>
        <dt>Most data</dt>
        <dd>The point at which most messages arrive. If all deliver much the same, it is the best balance.</dd>
        <dt>Usual methods</dt>
        <dd>
          For comparison. Cheapest paths gives each sensor the one path that costs the batteries least.
          Braided paths adds other paths round that one.
        </dd>
        <dt>Dashed lines</dt>
        <dd>
          The best that the search could hope for on this site. It cannot always be reached. The search uses a
          simpler model than the forecast, and the lives of the usual methods come from that model too.
        </dd>
      </dl>
    </details>`;
}

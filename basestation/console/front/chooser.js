// One front: its chart, the map of the picked point, and what deploying that point would do.

import { count, delivered, life, sentence } from "../core/format.js";
import { html, useMemo, useState } from "../core/html.js";
import { useResource, useSettled } from "../core/live.js";
import { useLinks, useNodes } from "../core/mesh.js";
import { go, href, pick } from "../core/router.js";
import { mayOperate } from "../core/session.js";
import { DeployDialog } from "../deploy/dialog.js";
import { Changes, Cost, DataWarning } from "../deploy/plan.js";
import { Paths } from "../map/details.js";
import { MeshMap } from "../map/mesh-map.js";
import { rangeOfLives } from "../map/scene.js";
import { Badge, Callout, Card, NodeName, NodeNames, Segments, Waiting } from "../parts/basics.js";
import { floorInWords } from "../parts/floor.js";
import { FrontChart, needsZoom } from "./chart.js";
import { asForecast, choiceOf, namedPoints, POINT_NAMES } from "./points.js";

const SETTLE_MS = 100;

export function Chooser({ job, front: found, status, wanted }) {
  const front = useMemo(() => asForecast(found), [found]);
  const isRunning = status.deployment?.optimisation === job.id;
  const usual = (isRunning ? status.deployment.point : job.recommendation?.point) ?? front.knee;
  const point = front.points[Number(wanted)] ?? front.points[usual];
  const onPick = (id) => pick({ optimisation: job.id, point: id });
  const asked = useResource(`/optimisations/${job.id}/points/${useSettled(point.id, SETTLE_MS)}`, 30);
  // The last point stays on show until the next has come, so that nothing flickers.
  const detail = asked.data ?? asked.previous;
  const nodes = useNodes();
  const [whole, setWhole] = useState(() => !needsZoom(front, status.running));
  const named = namedPoints(front);
  const choice = choiceOf(front, point.id);
  const names = Object.entries(POINT_NAMES).filter(([name]) => name in named);
  return html`
    ${
      front.cut_short &&
      html`
        <${Callout} tone="warning">
          This search was cut short before it had both ends of the trade-off and a balanced point. Optimise
          again with a longer search time.
        <//>`
    }
    <${Floor} front=${front} />
    <div class="columns even chooser">
      <${Card} title="The trade-off" kind="stack" aside=${html`
        <${Segments} label="Chart" isOn=${(option) => option === whole} onPick=${setWhole}
          options=${[
            [true, "Everything"],
            [false, "Points only"],
          ]} />`}>
        <${FrontChart} front=${front} running=${status.running} whole=${whole} picked=${point.id}
          onPick=${onPick} />
        <div class="row">
          ${
            front.points.length > 1
              ? html`
                <${Segments} label="Named points" options=${names}
                  isOn=${(name) => named[name] === point.id} onPick=${(name) => onPick(named[name])} />
                <span class="muted small">or click a point, then use the arrow keys</span>`
              : html`<span class="muted small">The search found one point. Searching for longer may find more.</span>`
          }
        </div>
      <//>
      <${PointMap} nodes=${nodes} front=${front} detail=${detail} />
    </div>
    <${Decision} ...${{ job, point, choice, detail, status }} error=${asked.error} />
    ${
      job.unrouted.length > 0 &&
      html`
        <${Callout} tone="warning">
          These routes leave out ${count(job.unrouted.length, "sensor")}. Each is silent or has no allowed path:
          <${NodeNames} nodes=${nodes} ids=${job.unrouted} />
        <//>`
    }`;
}

function Floor({ front: { min_delivery: floor, min_delivery_met: isMet, points } }) {
  if (!floor) return null;
  if (isMet)
    return html`<${Callout} tone="info">Every point here delivers at least ${floorInWords(floor)}.<//>`;
  return html`
    <${Callout} tone="warning">
      No routes were found that deliver ${floorInWords(floor)}. The nearest deliver
      ${delivered(points[0].delivery)}.
    <//>`;
}

function PointMap({ nodes, front, detail }) {
  const links = useLinks();
  const [node, setNode] = useState(null);
  // One range for all points, so that a colour keeps its meaning from one to the next.
  const lifeRange = useMemo(() => {
    const shortest = Math.min(...front.points.map((point) => point.lifetime_years ?? Infinity));
    return detail && rangeOfLives(Object.values(detail.node_lifetime_years), shortest);
  }, [Boolean(detail)]);
  const routes = detail?.routes[node];
  return html`
    <${Card} title=${detail ? `The routes of point ${detail.id}` : "The routes"} kind="map-card">
      <${MeshMap} nodes=${nodes} links=${links} point=${detail} lifeRange=${lifeRange}
        focus=${{ node, routes }}
        onPick=${(picked) => setNode(picked.node)} />
      ${
        routes &&
        html`
          <div class="stack tight">
            <p><${NodeName} nodes=${nodes} id=${node} /> would send its messages this way:</p>
            <${Paths} nodes=${nodes} routes=${routes} spares=${detail.spares[node]} />
          </div>`
      }
    <//>`;
}

function Decision({ job, point, choice, detail, error, status }) {
  const [request, setRequest] = useState(null);
  const current = detail?.id === point.id;
  const { plan, refusal } = detail ?? {};
  const advice = job.recommendation;
  const recommended = status.decision?.id === job.id && advice?.point === point.id;
  const title = `Point ${point.id}${choice ? `: ${POINT_NAMES[choice].toLowerCase()}` : ""}`;
  function ask() {
    // Once in the address, the point stays even if a newer front arrives meanwhile.
    pick({ optimisation: job.id, point: point.id });
    // Deployed by its name, a point teaches the station what to recommend next time.
    setRequest({
      title: `Deploy point ${point.id}?`,
      body: { optimisation: job.id, point: choice ?? point.id },
    });
  }
  return html`
    <section class="card stack" aria-label="The picked point" aria-busy=${!current}>
      <header>
        <div class="row">
          <h2>${title}</h2>
          ${recommended && html`<${Badge} tone="info">Recommended<//>`}
          ${current && plan?.changed === 0 && html`<${Badge} tone="good">Running now<//>`}
        </div>
        ${
          mayOperate() &&
          html`<button class="primary" disabled=${!current || !plan?.changed} onClick=${ask}>Deploy this
            point…</button>`
        }
      </header>
      ${(!detail || (error && !current)) && html`<${Waiting} error=${error} what="this point" />`}
      <${DataWarning} plan=${plan} />
      ${refusal && html`<${Callout} tone="warning">${sentence(refusal)}<//>`}
      ${
        plan &&
        html`<${Changes} before=${plan.changed ? plan.before : null} after=${plan.after}><${Cost}
          plan=${plan} /><//>`
      }
      ${
        point.priority_lifetime_years != null &&
        html`
          <p>
            The <a href=${href("nodes")}>hard-to-reach sensors</a> would last
            ${life(point.priority_lifetime_years)}.
          </p>`
      }
      ${
        advice &&
        !advice.deploy &&
        status.optimisation?.id === job.id &&
        status.deployment?.optimisation !== job.id &&
        html`
          <p class="muted small">The station advises keeping the running routes: ${advice.reason}.</p>`
      }
    </section>
    ${
      request &&
      html`
        <${DeployDialog} ...${request} confirm="Deploy" status=${status} onClose=${() => setRequest(null)}
          onStarted=${({ id }) => go("deployments", { deployment: id })} />`
    }`;
}

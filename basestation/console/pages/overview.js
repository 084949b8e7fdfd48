// Is the gateway up, is data arriving, which battery dies first, and what needs a decision.

import {
  ago,
  count,
  delivered,
  duration,
  figure,
  life,
  replaceBy,
  secondsSince,
  titleOf,
} from "../core/format.js";
import { html } from "../core/html.js";
import { useResource } from "../core/live.js";
import { useLinks, useNodes } from "../core/mesh.js";
import { go, href } from "../core/router.js";
import { POLICIES, wordsFor } from "../core/words.js";
import { MeshMap } from "../map/mesh-map.js";
import { Card, Heading, LinkName, NodeName, NodeNames, Waiting } from "../parts/basics.js";
import { Icon } from "../parts/icons.js";
import { Notices } from "../parts/notices.js";

const QUIET_CYCLES = 3;
// Losing this much more than the routes should is more than chance.
const DELIVERY_SHORTFALL = 0.05;
const LISTED = 4;

export function OverviewPage({ status }) {
  const [nodes, links] = [useNodes(), useLinks()];
  const { total, retired } = status.sensors;
  const about = total
    ? `${count(total - retired, "sensor")}. Most report once in each cycle, which is
      ${duration(status.cycle_seconds)} here.`
    : "";
  return html`
    <${Heading} title="Overview" about=${about} />
    <div class="tiles">
      <${Tile} title="Gateway" ...${gatewayTile(status)} />
      <${Tile} title="Data" ...${dataTile(status)} />
      <${Tile} title="First battery change" ...${batteryTile(status)} />
      <${Tile} title="Routes" ...${routesTile(status)} />
    </div>
    <${Notices} status=${status} known=${nodes.byId} />
    <div class="columns fill">
      <${Card} title="The mesh now" kind="map-card" aside=${html`<a href=${href("map")}>Open the map</a>`}>
        <${MeshMap} nodes=${nodes} links=${links}
          onPick=${(picked) => (picked.node || picked.link) && go("map", picked)} />
      <//>
      <div class="stack wide">
        <${Batteries} nodes=${nodes} />
        <${WeakSpots} nodes=${nodes} />
      </div>
    </div>`;
}

function nodeLink(node) {
  return html`<a href=${href("map", { node: node.id })}><bdi>${titleOf(node)}</bdi></a>`;
}

function Tile({ title, tone, value, detail }) {
  return html`
    <section class="card tile" aria-label=${title}>
      <h2>${title}<span class=${tone}><${Icon} name=${tone} /></span></h2>
      <p class="big">${value}</p>
      ${[detail].flat().map((line) => html`<p class="muted">${line}</p>`)}
    </section>`;
}

function gatewayTile({ gateway, discovery }) {
  if (!gateway.connected)
    return { tone: "error", value: "Not connected", detail: "No readings can arrive until it is back" };
  if (discovery.state === "running")
    return { tone: "busy", value: "Connected", detail: "Measuring the radio links" };
  const detail = gateway.reconnections
    ? `Reconnected ${count(gateway.reconnections, "time")} since the station started`
    : "Not lost since the station started";
  return { tone: "good", value: "Connected", detail };
}

function dataTile({ data, sensors, gateway, time, cycle_seconds, running }) {
  if (!data.last_heard) return { tone: "quiet", value: "None yet", detail: "No sensor has been heard" };
  if (!gateway.connected || secondsSince(data.last_heard, time) > QUIET_CYCLES * cycle_seconds) {
    return { tone: "error", value: "Not arriving", detail: `Last heard ${ago(data.last_heard, time)}` };
  }
  const inUse = sensors.total - sensors.retired;
  const heard = inUse - sensors.silent - sensors["cut-off"];
  const short = data.delivery !== null && data.delivery < (data.expected_delivery ?? 0) - DELIVERY_SHORTFALL;
  return {
    tone: heard < inUse || short ? "warning" : "good",
    value: data.delivery === null ? "Arriving" : `${delivered(data.delivery)} arriving`,
    detail: [
      `From ${figure(heard)} of ${count(inUse, "sensor")}`,
      `Last heard ${ago(data.last_heard, time)}`,
      ...(running ? [`Forecast: ${delivered(running.delivery)}`] : []),
    ],
  };
}

function batteryTile({ first_battery: node, notices }) {
  if (!node) return { tone: "quiet", value: "None due", detail: "No battery is known to be running down" };
  return {
    tone: notices.some(({ code }) => code === "battery") ? "warning" : "good",
    value: node.replace_by ? replaceBy(node) : life(node.years_left),
    detail: [nodeLink(node), `Has ${life(node.years_left)} left`],
  };
}

function routesTile({ deployment, policy, notices }) {
  const policyText = `Policy: ${wordsFor(POLICIES, policy.mode)[0].toLowerCase()}`;
  if (!deployment) return { tone: "quiet", value: "None deployed", detail: policyText };
  const { state, confirmed, total } = deployment;
  const detail = [
    html`<a href=${href("deployments")}>${figure(confirmed)} of ${figure(total)} nodes confirmed</a>`,
    policyText,
  ];
  if (state === "running") return { tone: "busy", value: "Deploying", detail };
  if (notices.some(({ code }) => code === "broken-routes"))
    return { tone: "warning", value: "Need replacing", detail };
  return state === "complete"
    ? { tone: "good", value: "In place", detail }
    : { tone: "warning", value: "Partly in place", detail };
}

function Batteries({ nodes }) {
  const soonest = nodes.data
    ?.filter((node) => node.years_left !== null && !node.retired)
    .sort((a, b) => a.years_left - b.years_left)
    .slice(0, LISTED);
  const item = (node) => html`<li>${nodeLink(node)}<span class="muted">${replaceBy(node)}</span></li>`;
  return html`
    <${Card} title="Batteries to change next" kind="stack tight" aside=${html`
      <a href=${href("batteries")}>Plan a round</a>`}>
      ${!soonest && html`<${Waiting} error=${nodes.error} what="the nodes" />`}
      ${
        soonest?.length === 0 &&
        html`<p class="muted">Dates appear once sensors on batteries are reporting.</p>`
      }
      <ul class="list">${soonest?.map(item)}</ul>
    <//>`;
}

function WeakSpots({ nodes }) {
  const { data, error } = useResource(`/weak-spots?limit=${LISTED}`, 30);
  const spots =
    data &&
    [...data.relays, ...data.links]
      .filter((spot) => spot.messages > 0)
      .sort((a, b) => b.messages - a.messages);
  const item = ({ node, link, messages, cut_off }) => html`
    <li>
      <div>
        ${
          node
            ? html`<${NodeName} nodes=${nodes} id=${node} />`
            : html`<${LinkName} nodes=${nodes} ends=${link} />`
        }
        <small>
          This ${node ? "relay" : "link"} carries ${count(messages, "message")} a cycle.
          ${cut_off.length > 0 && ` It is on every path of ${count(cut_off.length, "sensor")}.`}
        </small>
      </div>
    </li>`;
  const single = data?.single_way_out.map(({ node }) => node) ?? [];
  return html`
    <${Card} title="Busiest relays and links" kind="stack tight">
      ${!data && html`<${Waiting} error=${error} what="the busiest relays and links" />`}
      ${spots?.length === 0 && html`<p class="muted">They appear here once messages are flowing.</p>`}
      <ul class="list">${spots?.slice(0, LISTED).map(item)}</ul>
      ${
        single.length > 0 &&
        html`
          <p class="small">
            These sensors depend on a single link or relay. Adding a relay near them would give them a
            second way out: <${NodeNames} nodes=${nodes} ids=${single} />
          </p>`
      }
    <//>`;
}

// One node: its battery, its paths and shares, and the history of its links.

import {
  ago,
  count,
  delivered,
  figure,
  life,
  moment,
  percent,
  replaceBy,
  replaceRange,
  titleOf,
} from "../core/format.js";
import { html, useState } from "../core/html.js";
import { useResource } from "../core/live.js";
import { asShown, linkId } from "../core/mesh.js";
import { href } from "../core/router.js";
import { mayOperate } from "../core/session.js";
import { GAUGES, LINK_STATES, NODE_STATES } from "../core/words.js";
import { Facts, State, Waiting } from "../parts/basics.js";
import { Download } from "../parts/download.js";
import { NewBatteryDialog } from "../parts/new-battery.js";
import { NodeEditor } from "../parts/node-editor.js";
import { Problems } from "../parts/problems.js";
import { RemoveDialog, ReplaceDialog } from "../parts/replacement.js";
import { Trend } from "../parts/trend.js";
import { amount } from "../readings/words.js";
import { lossSamples, Panel, Paths, WhatIf } from "./details.js";

const FEW_LINKS = 4;
// The last to arrive may be an old one that was held.
const RECENT_READINGS = 10;
const TABLE_NOTES = {
  none: "It has been sent no routes yet. This is the way that its last message took.",
  changing: "It is being sent new paths.",
  unknown: "It holds paths that this station did not send.",
};

/** The dialogs stand apart from the panel, since they outlast a node that they remove. */
export function NodePanel(props) {
  const [asked, ask] = useState(null);
  const Asked = asked?.dialog;
  return html`
    <${NodeDetails} ...${props} ask=${ask} />
    ${asked && html`<${Asked} node=${asked.node} nodes=${props.nodes}
      now=${props.now} onClose=${() => ask(null)} />`}`;
}

function NodeDetails({ id, detail, nodes, links, now, ask }) {
  const node = detail.data;
  const history = useResource(node && `/nodes/${id}/history`, 60).data;
  const [editing, setEditing] = useState(false);
  if (!node)
    return html`<${Panel} title=${nodes.name(id)}><${Waiting} error=${detail.error} what="this node" /><//>`;
  const isSensor = node.state !== "base";
  const own = (links.data ?? []).filter(({ a, b }) => a === id || b === id);
  return html`
    <${Panel} title=${titleOf(node)}>
      <div class="row">
        <${State} states=${NODE_STATES} state=${asShown(node).state} /><code>${id}</code>
        ${mayOperate() && html`<button class="slim push" onClick=${() => setEditing(true)}>Edit</button>`}
      </div>
      <${Problems} node=${node} />
      ${isSensor && html`<${Sensor} node=${node} nodes=${nodes} history=${history} now=${now} />`}
      <h3>Links</h3>
      <${Links} id=${id} links=${own} nodes=${nodes} history=${history} />
      ${
        isSensor &&
        html`
          <h3>${node.state === "silent" ? "While it is silent" : "If it failed"}</h3>
          <${WhatIf} nodes=${nodes} part="node=${id}" />
          <${Download} path="/readings.csv?node=${id}" filename="readings-${id}.csv">
            Download its readings
          <//>
          <a href=${href("readings", { node: id })}>See its charts</a>
          <a href=${href("events", { node: id })}>See its events</a>`
      }
      ${
        isSensor &&
        mayOperate() &&
        html`
          <div class="row">
            <button disabled=${!nodes.data}
              onClick=${() => ask({ dialog: ReplaceDialog, node })}>Replace…</button>
            <button onClick=${() => ask({ dialog: RemoveDialog, node })}>Remove…</button>
          </div>`
      }
      ${editing && html`<${NodeEditor} node=${node} onClose=${() => setEditing(false)} />`}
    <//>`;
}

function Sensor({ node, nodes, history, now }) {
  const recent = useResource(`/readings?node=${node.id}&limit=${RECENT_READINGS}`, 10).data?.items ?? [];
  const [reading] = [...recent].sort((a, b) => Date.parse(b.time) - Date.parse(a.time));
  const channels = useResource("/channels", 60).data?.items ?? [];
  const values = channels
    .filter(({ key }) => reading && key in reading.values)
    .map(
      ({ key, name, unit }) =>
        amount(reading.values[key], unit || `(${name})`) + (reading.doubts[key] ? " (in doubt)" : ""),
    );
  const [swapping, setSwapping] = useState(false);
  const charges = history?.periods.filter((period) => period.charge_mah !== null);
  const mah = (charge) => `${figure(charge)} mAh`;
  return html`
    <${Facts} rows=${[
      node.pin && [
        "Floor",
        html`<a href=${href("floors", { node: node.id })}><bdi>${node.pin.floor_name}</bdi></a>`,
      ],
      ["Last heard", ago(node.last_heard, now)],
      ["Messages arriving", delivered(node.delivery)],
      values.length > 0 && [
        "Last reading",
        html`<a href=${href("readings", { node: node.id })}>${values.join(", ")}</a>`,
      ],
      ["When a link fails", node.detours ? "It tries another way" : "The message is lost"],
      node.overflowed > 0 && ["Dropped for lack of room", count(node.overflowed, "report")],
    ]} />
    <h3>Paths to the base</h3>
    ${
      node.routes.length
        ? html`<${Paths} nodes=${nodes} routes=${node.routes} spares=${node.spares} />${
            TABLE_NOTES[node.table] &&
            html`
              <p class="muted small">${TABLE_NOTES[node.table]}</p>`
          }`
        : html`<p class="muted">None known. Optimise and deploy to give it some.</p>`
    }
    <h3>Battery</h3>
    ${
      node.mains
        ? html`<p>On mains power.</p>`
        : html`
          <${Facts} rows=${[
            [
              node.stale ? "Charge when last heard" : "Charge",
              `${figure(node.charge_mah)} of ${mah(node.battery_mah)}`,
            ],
            node.gauge in GAUGES && ["Battery gauge", GAUGES[node.gauge]],
            node.years_left !== null && ["Lasts another", life(node.years_left)],
            node.replace_by && ["Replace by", replaceBy(node)],
            replaceRange(node) && ["Likely range", replaceRange(node)],
            node.battery_swapped && ["Last replaced", moment(node.battery_swapped)],
          ]} />
          ${
            charges &&
            html`<${Trend} title="Charge" format=${mah}
              samples=${charges.map((period) => [period.time, period.charge_mah])} />`
          }
          ${
            mayOperate() &&
            html`<div><button class="slim" onClick=${() => setSwapping(true)}>New battery…</button></div>`
          }`
    }
    ${swapping && html`<${NewBatteryDialog} node=${node} onClose=${() => setSwapping(false)} />`}`;
}

function Links({ id, links, nodes, history }) {
  const [showAll, setShowAll] = useState(false);
  if (!links.length) return html`<p class="muted">None known. Discovery, under Settings, looks for them.</p>`;
  const sorted = [...links].sort((a, b) => b.load - a.load || a.failure - b.failure);
  const item = (link) => {
    const other = link.a === id ? link.b : link.a;
    const samples = history && link.load > 0 ? lossSamples(history, other) : [];
    return html`
      <li key=${other}>
        <div>
          <a href=${href("map", { link: linkId(id, other) })}><bdi>${nodes.name(other)}</bdi></a>
          <small>
            Loses ${percent(link.failure)} ·
            ${link.load ? `${count(link.load, "message")} a cycle` : "unused"}
          </small>
          ${
            samples.length > 1 &&
            html`<${Trend} title="Messages lost" samples=${samples} format=${percent} />`
          }
        </div>
        ${link.state !== "up" && html`<${State} states=${LINK_STATES} state=${link.state} />`}
      </li>`;
  };
  return html`
    <ul class="list">${(showAll ? sorted : sorted.slice(0, FEW_LINKS)).map(item)}</ul>
    ${
      !showAll &&
      links.length > FEW_LINKS &&
      html`<button class="plain" onClick=${() => setShowAll(true)}>Show all ${links.length} links</button>`
    }`;
}

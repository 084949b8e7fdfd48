// The policy, the schedule, alerts, discovery, backups, sign-ins, and facts about the station.

import { send } from "../core/api.js";
import { count, figure, moment, NONE } from "../core/format.js";
import { html, useState } from "../core/html.js";
import { useAction } from "../core/live.js";
import { mayOperate } from "../core/session.js";
import { AlertsCard } from "../parts/alerts.js";
import { BackupsCard } from "../parts/backups.js";
import { Card, Facts, Heading } from "../parts/basics.js";
import { Download } from "../parts/download.js";
import { Dialog } from "../parts/forms.js";
import { Discovering, discoveryCost } from "../parts/notices.js";
import { PolicyCard } from "../parts/policy.js";
import { ScheduleCard } from "../parts/schedule.js";
import { SignInsCard } from "../parts/sign-ins.js";

export function SettingsPage({ status }) {
  const about = mayOperate()
    ? "How the station looks after the routes and its data, who is told, and who is signed in."
    : "Changing these needs an operator's token.";
  return html`
    <${Heading} title="Settings" about=${about} />
    <div class="columns even top">
      <div class="stack wide">
        <${PolicyCard} policy=${status.policy} />
        <${ScheduleCard} />
        ${mayOperate() && html`<${SignInsCard} />`}
      </div>
      <div class="stack wide">
        <${AlertsCard} />
        <${DiscoveryCard} status=${status} />
        <${BackupsCard} />
        <${StationCard} status=${status} />
      </div>
    </div>`;
}

function DiscoveryCard({ status: { discovery, gateway } }) {
  const [asking, setAsking] = useState(false);
  const running = discovery.state === "running";
  return html`
    <${Card} title="Discovery" kind="stack">
      <p class="muted">
        In a discovery, every node measures the radio links to its neighbours. Run one after moving sensors or
        walls.
      </p>
      ${
        running
          ? html`<${Discovering} discovery=${discovery} />`
          : html`
            <${Facts} rows=${[
              ["Last finished", discovery.finished ? moment(discovery.finished) : "never"],
              discovery.missing.length > 0 && [
                "Did not answer in full",
                count(discovery.missing.length, "node"),
              ],
            ]} />`
      }
      ${
        mayOperate() &&
        html`
          <div>
            <button disabled=${running || !gateway.connected} onClick=${() => setAsking(true)}>
              Discover again…
            </button>
          </div>`
      }
      ${asking && html`<${DiscoveryDialog} discovery=${discovery} onClose=${() => setAsking(false)} />`}
    <//>`;
}

function DiscoveryDialog({ discovery, onClose }) {
  const start = useAction(() => send("POST", "/discoveries"));
  return html`
    <${Dialog} title="Discover the mesh again?" confirm="Discover" action=${start} onClose=${onClose}>
      <p>
        This costs every sensor some battery. It is seldom needed, because the station keeps measuring the links
        that it knows. ${discoveryCost(discovery)}
      </p>
    <//>`;
}

function StationCard({ status: { version, gateway, storage, data, sensors } }) {
  return html`
    <${Card} title="This station" kind="stack">
      <${Facts} rows=${[
        ["Version", version],
        ["Gateway", gateway.id ? html`<code>${gateway.id}</code>` : NONE],
        ["Network id", gateway.network_id ?? NONE],
        ["Serial frames", `${figure(gateway.frames)}, with ${figure(gateway.damaged)} damaged`],
        ["Readings received", figure(data.readings)],
        ["Database", `${figure(storage.size_bytes / 1e6)} MB`],
      ]} />
      <div class="row">
        <${Download} path="/readings.csv" filename="readings.csv">Download all readings<//>
        ${
          sensors.total > 0 &&
          html`<${Download} path="/network" filename="network.json">Download the network file<//>`
        }
      </div>
    <//>`;
}

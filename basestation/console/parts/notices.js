// What needs attention, each with the page where it can be dealt with.

import { count } from "../core/format.js";
import { html } from "../core/html.js";
import { href } from "../core/router.js";
import { isActive, JobProgress } from "../front/job.js";
import { Callout } from "./basics.js";

const NODES = ["See the nodes", "nodes", { show: "attention" }];
const PAGES = {
  "broken-routes": ["Go to routes", "routes"],
  "no-routes": ["Go to routes", "routes"],
  decision: ["Review", "routes"],
  partial: ["See the deployment", "deployments"],
  congestion: ["See the events", "events"],
  backup: ["See the backups", "settings"],
  battery: ["Plan a round", "batteries"],
  alerts: ["See the alerts", "settings"],
  worker: ["See the events", "events"],
};

export function Notices({ status, known }) {
  const { notices, discovery, optimisation } = status;
  const notice = ({ code, key, level, message, nodes: ids }) => {
    // A replacement that has not been heard has no page yet.
    const nodes = ids.filter((id) => known.has(id));
    const toNodes = nodes.length === 1 ? ["See the node", "map", { node: nodes[0] }] : nodes.length && NODES;
    const toChart = code === "out-of-band" && ["See the readings", "readings", toNodes[2]];
    const [label, page, query] = toChart || (PAGES[code] ?? (toNodes || []));
    const action = page && html`<a class="button" href=${href(page, query)}>${label}</a>`;
    return html`<${Callout} key=${key} tone=${level} action=${action}>${message}<//>`;
  };
  return html`
    <section class="stack tight" aria-label="Needs attention">
      ${notices.map(notice)}
      ${discovery.state === "running" && html`<${Discovering} discovery=${discovery} />`}
      ${isActive(optimisation) && html`<${JobProgress} job=${optimisation} />`}
      ${!notices.length && html`<${Callout} tone="good">Nothing needs your attention.<//>`}
    </section>`;
}

export function Discovering({ discovery }) {
  const { missing, progress } = discovery;
  const waiting = missing.length ? `, with ${count(missing.length, "node")} to go` : "";
  return html`
    <${Callout} tone="busy">
      The station is measuring the links: ${Math.floor(100 * progress)}% done${waiting}.${" "}
      ${discoveryCost(discovery)} You can choose routes once it has finished.
    <//>`;
}

export const discoveryCost = ({ cost_mah }) =>
  cost_mah ? `It takes about ${Number(cost_mah.toPrecision(2))} mAh from all batteries together.` : "";

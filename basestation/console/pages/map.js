// The map at full size, beside the details of what is picked on it.

import { html } from "../core/html.js";
import { useResource } from "../core/live.js";
import { useLinks, useNodes } from "../core/mesh.js";
import { pick } from "../core/router.js";
import { LinkPanel } from "../map/link-panel.js";
import { MeshMap } from "../map/mesh-map.js";
import { NodePanel } from "../map/node-panel.js";
import { Card, Heading } from "../parts/basics.js";
import { Finder } from "../parts/finder.js";

export function MapPage({ status, query: { node, link } }) {
  const [nodes, links] = [useNodes(), useLinks()];
  const detail = useResource(node && `/nodes/${node}`, 5);
  return html`
    <${Heading} title="Map" about="How messages travel from each sensor to the base, which is the gateway's radio. Pick a node or a link to see more.">
      <${Finder} nodes=${nodes.data} picked=${node} />
    <//>
    <div class="map-page ${node || link ? "columns" : ""}">
      <${Card} kind="map-card">
        <${MeshMap} nodes=${nodes} links=${links} focus=${{ node, link, routes: detail.data?.routes }}
          onPick=${pick} ownsWheel />
      <//>
      ${
        node &&
        html`<${NodePanel} key=${node} id=${node} detail=${detail} nodes=${nodes} links=${links}
          now=${status.time} />`
      }
      ${link && !node && html`<${LinkPanel} key=${link} id=${link} nodes=${nodes} links=${links} />`}
    </div>`;
}

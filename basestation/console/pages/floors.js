// Where each sensor is in the building.

import { ago, nameOf } from "../core/format.js";
import { html, useState } from "../core/html.js";
import { useResource } from "../core/live.js";
import { useNodes } from "../core/mesh.js";
import { href, pick } from "../core/router.js";
import { mayOperate } from "../core/session.js";
import { NODE_STATES } from "../core/words.js";
import { AddFloor, EditFloor, RemoveFloor } from "../floors/dialogs.js";
import { useMoves } from "../floors/moves.js";
import { Plan } from "../floors/plan.js";
import { Card, Empty, Heading, Segments, State, Waiting } from "../parts/basics.js";
import { Finder } from "../parts/finder.js";

export function FloorsPage({ status, query }) {
  const [nodes, floors] = [useNodes(), useResource("/floors", 30)];
  const [adding, setAdding] = useState(false);
  const items = floors.data?.items;
  return html`
    <${Heading} title="Floors" about="Where each sensor is in the building.">
      ${items?.length > 0 && html`<${Finder} nodes=${nodes.data} picked=${query.node} />`}
      ${mayOperate() && html`<button onClick=${() => setAdding(true)}>Add a floor…</button>`}
    <//>
    ${
      !items || !nodes.data
        ? html`<${Waiting} error=${floors.error ?? nodes.error} what="the floors" />`
        : items.length
          ? html`<${Building} floors=${items} nodes=${nodes} query=${query} now=${status.time} />`
          : html`
            <${Card}>
              <${Empty} title="No floor plans yet">
                An operator can add a picture of each floor, and then drag the sensors onto it.
              <//>
            <//>`
    }
    ${adding && html`<${AddFloor} onClose=${() => setAdding(false)} />`}`;
}

function Building({ floors, nodes, query, now }) {
  const moves = useMoves(nodes);
  const [arranging, setArranging] = useState(false);
  const [Asking, setAsking] = useState(null);
  const node = moves.nodes.find(({ id }) => id === query.node);
  const wanted = Number(query.floor ?? node?.pin?.floor);
  const floor = floors.find(({ id }) => id === wanted) ?? floors[0];
  const pinned = moves.nodes.filter(({ pin }) => pin?.floor === floor.id).length;
  return html`
    <div class="map-page">
      <${Card} kind="map-card">
        <div class="row floors">
          <${Segments} label="Floor" options=${floors.map(({ id, name }) => [id, html`<bdi>${name}</bdi>`])}
            isOn=${(id) => id === floor.id} onPick=${(id) => pick({ floor: id })} />
          ${
            mayOperate() &&
            html`
              <div class="row push">
                ${
                  arranging &&
                  html`
                    <button class="slim" onClick=${() => setAsking(() => EditFloor)}>Edit floor…</button>
                    <button class="slim" onClick=${() => setAsking(() => RemoveFloor)}>
                      Remove floor…
                    </button>`
                }
                <button class="slim primary" onClick=${() => setArranging(!arranging)}>
                  ${arranging ? "Done" : "Arrange"}
                </button>
              </div>`
          }
        </div>
        <${Plan} key=${floor.id} floor=${floor} moves=${moves} arranging=${arranging} picked=${query.node}
          onPick=${(id) => pick({ floor: floor.id, node: id })} />
        <div class="row found" role="status">
          ${
            node
              ? html`<${Found} node=${node} floors=${floors} now=${now} />`
              : html`<span class="muted">${pinned} of ${moves.nodes.length} nodes are on this floor.</span>`
          }
        </div>
      <//>
    </div>
    ${Asking && html`<${Asking} floor=${floor} pinned=${pinned} onClose=${() => setAsking(null)} />`}`;
}

function Found({ node, floors, now }) {
  const floor = floors.find(({ id }) => id === node.pin?.floor);
  return html`
    <span>
      <strong><bdi>${nameOf(node)}</bdi></strong> is
      ${floor ? html`on <bdi>${floor.name}</bdi>.` : "not on a plan yet."}
    </span>
    <${State} states=${NODE_STATES} state=${node.state} />
    ${node.last_heard && html`<span class="muted">Heard ${ago(node.last_heard, now)}</span>`}
    <a href=${href("map", { node: node.id })}>Details</a>`;
}

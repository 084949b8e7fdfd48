// The nodes that can be put on a plan: those on none, and those on other floors when searched for.

import { nameOf } from "../core/format.js";
import { html, useState } from "../core/html.js";
import { followDrag } from "./drag.js";

const MOST_SHOWN = 60;

// Named ones come first. The rest are in the order of their ids, which are hexadecimal.
const byName = (a, b) =>
  !a.name - !b.name || nameOf(a).localeCompare(nameOf(b), undefined, { numeric: Boolean(a.name) });

/** `onDrop` is given a node and a pointer's event. `onChoose` is given a node, and whether a key chose it. */
export function Tray({ nodes, floor, held, onDrop, onChoose }) {
  const [search, setSearch] = useState("");
  const [ghost, setGhost] = useState(null);
  const wanted = search.trim().toLowerCase();
  const matches = (node) => `${nameOf(node)} ${node.id}`.toLowerCase().includes(wanted);
  const offered = nodes
    .filter((node) => (wanted ? node.pin?.floor !== floor.id && matches(node) : !node.pin && !node.retired))
    .sort(byName);

  const grab = (node) => (start) =>
    followDrag(start, {
      move: ({ clientX, clientY }) => setGhost({ node, left: `${clientX}px`, top: `${clientY}px` }),
      drop: (event) => (setGhost(null), onDrop(node.id, event)),
      cancel: () => setGhost(null),
    });
  const item = (node) => html`
    <li key=${node.id}>
      <button aria-pressed=${node.id === held} onPointerDown=${grab(node)}
        onClick=${(event) => onChoose(node.id, event.detail === 0)}>
        <bdi>${nameOf(node)}</bdi>${node.pin && " (on another floor)"}
      </button>
    </li>`;
  return html`
    <div class="tray" role="group" aria-label="Not on this plan">
      <input type="search" aria-label="Search the nodes to place" placeholder="Search" value=${search}
        onInput=${(event) => setSearch(event.target.value)} />
      <ul>
        ${offered.slice(0, MOST_SHOWN).map(item)}
        ${offered.length > MOST_SHOWN && html`<li class="muted">and ${offered.length - MOST_SHOWN} more</li>`}
        ${
          !offered.length &&
          html`<li class="muted">${wanted ? "None to place by that name." : "Every node is on a plan."}</li>`
        }
      </ul>
      ${
        ghost &&
        html`<span class="pin ghost info" style=${{ left: ghost.left, top: ghost.top }}>
          <bdi>${nameOf(ghost.node)}</bdi></span>`
      }
    </div>`;
}

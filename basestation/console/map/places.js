// Where each node is drawn. Places are worked out off the main thread, and shared by every map.

import { useEffect, useMemo } from "../core/html.js";
import { Store, useStore } from "../core/store.js";
import { layOut } from "./layout.js";

const KEY = "basestation.layout";

const layout = new Store(null);
let wanted = null;
let last = recall();

/** The newest layout, which may lack a node that has only just joined. */
export function useLayout(nodes, links) {
  const key = useMemo(() => {
    if (!nodes || !links) return null;
    // One link more or less must not shuffle the picture, but discovery's flood of them should.
    const linksRoughly = Math.round(4 * Math.log2(links.length + 1));
    return `${linksRoughly} ${nodes.map((node) => [node.id, node.x, node.y]).join(" ")}`;
  }, [nodes, links]);
  useEffect(() => {
    if (key && key !== wanted && nodes.length) start(key, nodes, links);
  }, [key]);
  return useStore(layout);
}

function start(key, nodes, links) {
  wanted = key;
  const index = new Map(nodes.map((node, position) => [node.id, position]));
  const given = nodes.map(({ x, y }) => (x == null || y == null ? null : [x, y]));
  const pairs = links
    .filter(({ a, b }) => index.has(a) && index.has(b))
    .map(({ a, b }) => [index.get(a), index.get(b)]);
  const before = last && { links: last.links, places: nodes.map(({ id }) => last.places[id] ?? null) };
  const worker = new Worker(new URL("layout-worker.js", import.meta.url), { type: "module" });
  function finish({ places, ...rest }) {
    worker.terminate();
    if (key !== wanted) return;
    const byId = new Map(nodes.map((node, position) => [node.id, places[position]]));
    if (!rest.toScale) remember({ links: pairs.length, places: Object.fromEntries(byId) });
    layout.set({ ...rest, places: byId });
  }
  worker.onmessage = ({ data }) => finish(data);
  // The worker's file cannot be fetched while the station is away.
  worker.onerror = () => finish(layOut(given, pairs, before));
  worker.postMessage({ given, pairs, before });
}

/** The last layout by links is kept in the browser, so that the map is the same way up tomorrow. */
function remember(made) {
  last = made;
  try {
    localStorage.setItem(KEY, JSON.stringify(made));
  } catch {
    // With storage forbidden, it lasts until the page is reloaded.
  }
}

function recall() {
  try {
    const kept = JSON.parse(localStorage.getItem(KEY));
    return Object.values(kept.places).every(([x, y]) => Number.isFinite(x + y)) ? kept : null;
  } catch {
    return null;
  }
}

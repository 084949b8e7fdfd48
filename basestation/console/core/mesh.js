// The nodes and links, for the views that draw or name them.

import { nameOf } from "./format.js";
import { useMemo } from "./html.js";
import { useResource } from "./live.js";
import { Store, useStore } from "./store.js";

export const discovering = new Store(false);

/** While the links are being measured, a node with no known path is not in trouble: its turn has not come. */
export function asShown(node, isDiscovering = discovering.value) {
  return isDiscovering && node.state === "no-path" ? { ...node, state: "measuring" } : node;
}

export function useNodes() {
  const { data, error } = useResource("/nodes", 10);
  const isDiscovering = useStore(discovering);
  return useMemo(() => {
    const items = data?.items.map((node) => asShown(node, isDiscovering));
    const byId = new Map(items?.map((node) => [node.id, node]));
    const name = (id) => (byId.has(id) ? nameOf(byId.get(id)) : id);
    return { data: items, error, byId, name };
  }, [data, error, isDiscovering]);
}

export function useLinks() {
  const { data, error } = useResource("/links", 30);
  return { data: data?.items, error };
}

export function linkId(a, b) {
  return a < b ? `${a}-${b}` : `${b}-${a}`;
}

// The nodes and links, for the views that draw or name them.

import { nameOf } from "./format.js";
import { useMemo } from "./html.js";
import { useResource } from "./live.js";

export function useNodes() {
  const { data, error } = useResource("/nodes", 10);
  return useMemo(() => {
    const byId = new Map(data?.items.map((node) => [node.id, node]));
    const name = (id) => (byId.has(id) ? nameOf(byId.get(id)) : id);
    return { data: data?.items, error, byId, name };
  }, [data, error]);
}

export function useLinks() {
  const { data, error } = useResource("/links", 30);
  return { data: data?.items, error };
}

export function linkId(a, b) {
  return a < b ? `${a}-${b}` : `${b}-${a}`;
}

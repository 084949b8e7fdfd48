// Pins that have been moved here. Each shows in its new place at once, and goes back if it cannot be saved.

import { send } from "../core/api.js";
import { useEffect, useMemo, useRef, useState } from "../core/html.js";
import { refresh } from "../core/live.js";

// Someone else may move the same node, so a saved move stops overruling the station after this long.
const LONGEST_SHOWN_MS = 15_000;

const same = (a, b) => ["floor", "x", "y"].every((field) => a?.[field] === b?.[field]);

/** `show` moves a pin on screen only, `save` at the station too, and `undo` puts it back. Null is no pin. */
export function useMoves(nodes) {
  const [moves, setMoves] = useState({});
  const [error, setError] = useState(null);
  const queue = useRef(Promise.resolve());
  const keep = (wanted) => setMoves((all) => Object.fromEntries(Object.entries(all).filter(wanted)));
  useEffect(() => keep(([id, { pin, saved }]) => !(saved && same(pin, nodes.byId.get(id)?.pin))), [nodes]);

  function show(id, pin) {
    const move = { pin };
    setMoves((all) => ({ ...all, [id]: move }));
    return move;
  }
  function save(id, pin) {
    const move = show(id, pin);
    const forget = () => keep(([, other]) => other !== move);
    // One at a time, so that the last move is the one that stays.
    queue.current = queue.current.then(async () => {
      try {
        await (pin ? send("PUT", `/nodes/${id}/pin`, pin) : send("DELETE", `/nodes/${id}/pin`));
        move.saved = true;
        setError(null);
        setTimeout(forget, LONGEST_SHOWN_MS);
      } catch (failure) {
        forget();
        setError(new Error(`${nodes.name(id)} was not moved: ${failure.message}`));
      }
      refresh({ atOnce: true });
    });
  }
  const moved = useMemo(
    () => nodes.data.map((node) => (node.id in moves ? { ...node, pin: moves[node.id].pin } : node)),
    [nodes, moves],
  );
  return { nodes: moved, error, show, save, undo: (id) => keep(([other]) => other !== id) };
}

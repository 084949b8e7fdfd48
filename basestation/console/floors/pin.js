// One node on a plan. While the plan is being arranged, a drag or the arrow keys move it.

import { nameOf } from "../core/format.js";
import { html, useEffect, useRef } from "../core/html.js";
import { NODE_STATES, wordsFor } from "../core/words.js";
import { Icon } from "../parts/icons.js";
import { followDrag } from "./drag.js";

const STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const [STEP_PX, LONG_STEP_PX] = [5, 40];
// A run of key presses is saved as one move.
const PAUSE_MS = 700;

/** `sheet` turns pins into pixels and back. `moves` is null unless the plan is being arranged. */
export function Pin({ node, sheet, moves, picked, onPick, onFocus }) {
  const { x, y } = sheet.pixelOf(node.pin);
  const unsaved = useRef(null);
  function settle(keep = true) {
    if (!unsaved.current) return;
    const { timer, save, undo } = unsaved.current;
    unsaved.current = null;
    clearTimeout(timer);
    (keep ? save : undo)();
  }
  useEffect(() => settle, []);

  function grab(start) {
    // The plan under it would otherwise pan.
    start.stopPropagation();
    if (!moves) return;
    settle();
    const under = (event) =>
      sheet.pinAt({ x: x + event.clientX - start.clientX, y: y + event.clientY - start.clientY });
    followDrag(start, {
      move: (event) => moves.show(node.id, under(event)),
      drop: (event) => moves.save(node.id, under(event)),
      cancel: () => moves.undo(node.id),
    });
  }
  function press(event) {
    if (!moves || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in STEPS) {
      const [dx, dy] = STEPS[event.key].map((sign) => sign * (event.shiftKey ? LONG_STEP_PX : STEP_PX));
      const from = unsaved.current ? sheet.pixelOf(unsaved.current.pin) : { x, y };
      const pin = sheet.pinAt({ x: from.x + dx, y: from.y + dy });
      clearTimeout(unsaved.current?.timer);
      const [save, undo] = [() => moves.save(node.id, pin), () => moves.undo(node.id)];
      unsaved.current = { pin, save, undo, timer: setTimeout(settle, PAUSE_MS) };
      moves.show(node.id, pin);
      onFocus(pin);
    } else if (event.key === "Escape") {
      settle(false);
    } else if (["Delete", "Backspace"].includes(event.key)) {
      settle(false);
      event.currentTarget.parentElement.focus();
      moves.save(node.id, null);
    } else return;
    event.preventDefault();
    event.stopPropagation();
  }

  const [state, tone] = wordsFor(NODE_STATES, node.state);
  return html`
    <button class="pin ${tone} ${moves ? "movable" : ""}" style=${{ left: `${x}px`, top: `${y}px` }}
      data-node=${node.id} aria-label="${nameOf(node)}, ${state}" aria-pressed=${picked}
      onPointerDown=${grab} onKeyDown=${press} onBlur=${() => settle()} onFocus=${() => onFocus(node.pin)}
      onClick=${() => onPick(node.id)}>
      <${Icon} name=${tone} /><bdi>${nameOf(node)}</bdi>
    </button>`;
}

// Dragging with a mouse, a finger or a pen. HTML's own drag and drop does not work by touch on all phones.

const SLOP_PX = 5;

/**
 * Follows the pointer from `start`, its pointerdown. Once it has gone beyond a tap's wobble, `move` is given
 * each event, and then `drop` the last; or `cancel` is called, on Escape or when the browser takes over.
 */
export function followDrag(start, { move, drop, cancel }) {
  if (start.button) return;
  const finished = new AbortController();
  let dragging = false;
  const isOurs = ({ pointerId = start.pointerId }) => pointerId === start.pointerId;
  const options = { signal: finished.signal, capture: true };
  const on = (type, listener) => addEventListener(type, (event) => isOurs(event) && listener(event), options);
  function end(how, event) {
    finished.abort();
    if (!dragging) return;
    ignoreClick();
    how(event);
  }
  on("pointermove", (event) => {
    dragging ||= Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) > SLOP_PX;
    if (dragging) move(event);
  });
  on("pointerup", (event) => end(drop, event));
  on("pointercancel", () => end(cancel));
  on("keydown", (event) => event.key === "Escape" && end(cancel));
}

/** The click that ends a drag is not a tap. A finger sends none, so the next press ends the wait for it. */
function ignoreClick() {
  const pressed = new AbortController();
  const options = { capture: true, signal: pressed.signal };
  addEventListener("click", (click) => (click.stopPropagation(), pressed.abort()), options);
  for (const type of ["pointerdown", "keydown"]) addEventListener(type, () => pressed.abort(), options);
}

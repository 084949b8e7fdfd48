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
  const on = (type, listener) =>
    addEventListener(type, (event) => (event.pointerId ?? start.pointerId) === start.pointerId && listener(event), {
      signal: finished.signal,
      capture: true,
    });
  function end(how, event) {
    finished.abort();
    if (!dragging) return;
    // The click that follows a drag is not a tap.
    addEventListener("click", (click) => click.stopPropagation(), { capture: true, signal: AbortSignal.timeout(0) });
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

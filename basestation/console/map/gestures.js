// Turns mouse, touch and keys into moves of a map.

const CLICK_SLOP_PX = 5;
const KEY_STEP_PX = 60;
export const ZOOM_STEP = 1.5;

const KEYS = {
  ArrowLeft: (view) => view.panned(KEY_STEP_PX, 0),
  ArrowRight: (view) => view.panned(-KEY_STEP_PX, 0),
  ArrowUp: (view) => view.panned(0, KEY_STEP_PX),
  ArrowDown: (view) => view.panned(0, -KEY_STEP_PX),
  "+": (view) => view.zoomed(ZOOM_STEP),
  "=": (view) => view.zoomed(ZOOM_STEP),
  "-": (view) => view.zoomed(1 / ZOOM_STEP),
  0: (view) => view.centredOn(null, 1),
};

/**
 * `move` is given a function from one view to the next; `hover` and `click` are given a pixel. Unless the map
 * `ownsWheel`, the wheel scrolls the page until the map has the focus.
 */
export function watchGestures(element, { move, hover, click, ownsWheel }) {
  const pointers = new Map();
  let travelledPx = 0;
  const on = (type, listener) => element.addEventListener(type, listener, { passive: false });
  function pixelOf(event) {
    const box = element.getBoundingClientRect();
    return { x: event.clientX - box.left, y: event.clientY - box.top };
  }

  on("pointerdown", (event) => {
    if (event.button) return;
    element.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, pixelOf(event));
    travelledPx = pointers.size > 1 ? Infinity : 0;
  });
  on("pointermove", (event) => {
    const [from, to] = [pointers.get(event.pointerId), pixelOf(event)];
    if (!from) return hover(to);
    const other = [...pointers.values()].find((pixel) => pixel !== from);
    pointers.set(event.pointerId, to);
    travelledPx += Math.hypot(to.x - from.x, to.y - from.y);
    if (other) {
      const apart = (pixel) => Math.hypot(pixel.x - other.x, pixel.y - other.y) || 1;
      move((view) => view.zoomed(apart(to) / apart(from), other.x, other.y));
    } else if (travelledPx > CLICK_SLOP_PX) {
      move((view) => view.panned(to.x - from.x, to.y - from.y));
    }
  });
  on("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travelledPx <= CLICK_SLOP_PX) click(pixelOf(event));
  });
  on("pointercancel", (event) => pointers.delete(event.pointerId));
  on("pointerleave", () => hover(null));
  on("wheel", (event) => {
    if (!ownsWheel && !event.ctrlKey && document.activeElement !== element) return;
    event.preventDefault();
    const { x, y } = pixelOf(event);
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    move((view) => view.zoomed(Math.exp(-pixels / 400), x, y));
  });
  on("keydown", (event) => {
    if (!KEYS[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    move(KEYS[event.key]);
  });
}

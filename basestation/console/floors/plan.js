// One floor's plan with its nodes. It pans and zooms as the map does.

import { html, useEffect, useLayoutEffect, useRef, useState } from "../core/html.js";
import { useSize } from "../core/size.js";
import { watchGestures } from "../map/gestures.js";
import { ZoomButtons } from "../map/zoom-buttons.js";
import { Failure, Waiting } from "../parts/basics.js";
import { usePlanImage } from "./pictures.js";
import { Pin } from "./pin.js";
import { Sheet } from "./sheet.js";
import { Tray } from "./tray.js";

// With more than this on one plan, names would hide the rooms until the plan is zoomed.
const PIXELS_A_NAME = 14_000;

/** `moves` is from useMoves. Nothing can be moved unless `arranging`, so that looking disturbs nothing. */
export function Plan({ floor, moves, arranging, picked, onPick }) {
  const [frame, size] = useSize();
  const [kept, setKept] = useState(null);
  const [chosen, setChosen] = useState(null);
  const held = arranging ? chosen : null;
  const toFocus = useRef(null);
  const image = usePlanImage(floor);
  const sheet = new Sheet(floor, size, kept);
  const pinned = moves.nodes.filter(({ pin }) => pin?.floor === floor.id);
  const pickedPin = pinned.find(({ id }) => id === picked)?.pin;

  function put(id, pixel) {
    if (!sheet.covers(pixel)) return;
    moves.save(id, sheet.pinAt(pixel));
    setChosen(null);
    onPick(id);
  }
  function drop(id, event) {
    const box = frame.current.getBoundingClientRect();
    put(id, { x: event.clientX - box.left, y: event.clientY - box.top });
  }
  function choose(id, byKey) {
    if (!byKey) return setChosen(id === held ? null : id);
    toFocus.current = id;
    put(id, { x: size.width / 2, y: size.height / 2 });
  }
  const latest = useRef();
  latest.current = { floor, size, click: (pixel) => (held ? put(held, pixel) : onPick(null)) };
  const move = (change) =>
    setKept((view) => change(new Sheet(latest.current.floor, latest.current.size, view).view));
  const reveal = (pin) =>
    sheet.inFrame(sheet.pixelOf(pin)) || move((view) => view.centredOn(sheet.placeOf(pin)));

  useLayoutEffect(() => {
    const click = (pixel) => latest.current.click(pixel);
    watchGestures(frame.current, { move, hover() {}, click, ownsWheel: true });
  }, []);
  useLayoutEffect(() => {
    const pin = toFocus.current && frame.current.querySelector(`[data-node="${toFocus.current}"]`);
    if (!pin) return;
    toFocus.current = null;
    pin.focus();
  });
  useEffect(() => {
    if (pickedPin && size.width) reveal(pickedPin);
  }, [picked]);

  const box = Object.fromEntries(Object.entries(sheet.box).map(([side, pixels]) => [side, `${pixels}px`]));
  const crowded = pinned.length * PIXELS_A_NAME > sheet.box.width * sheet.box.height;
  const kinds = { zoomed: sheet.view.zoom > 1, crowded, placing: held };
  return html`
    ${
      arranging &&
      html`
        <${Tray} nodes=${moves.nodes} floor=${floor} held=${held} onDrop=${drop} onChoose=${choose} />
        <div class="row plan-help">
          <p class="muted small" role="status">
            ${
              held
                ? "Now tap its place on the plan."
                : "Drag a node onto the plan, or tap it and then its place. By keyboard, Enter puts it in " +
                  "the middle, the arrows move it (Shift for further) and Delete takes it off."
            }
          </p>
          <button class="slim" disabled=${!pickedPin} onClick=${() => moves.save(picked, null)}>
            Take off the plan
          </button>
        </div>`
    }
    <${Failure} error=${moves.error} />
    <div class="map">
      <div ref=${frame} class="map-frame plan ${Object.keys(kinds).filter((kind) => kinds[kind]).join(" ")}"
        tabindex="0" role="application"
        aria-label="Plan of ${floor.name}. Arrow keys pan, plus and minus zoom, and Tab goes to its nodes.">
        ${
          image.source
            ? html`<img src=${image.source} alt="" draggable=${false} style=${box} />`
            : html`<${Waiting} error=${image.error} what="the plan" />`
        }
        ${
          size.width > 0 &&
          pinned.map(
            (node) => html`
              <${Pin} key=${node.id} node=${node} sheet=${sheet} moves=${arranging ? moves : null}
                picked=${node.id === picked} onPick=${onPick} onFocus=${reveal} />`,
          )
        }
      </div>
      <${ZoomButtons} move=${move} />
    </div>`;
}

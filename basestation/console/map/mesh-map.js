// The map, with its buttons, its tip and its legend.

import { count, life } from "../core/format.js";
import { html, useEffect, useLayoutEffect, useMemo, useRef, useState } from "../core/html.js";
import { useSize } from "../core/size.js";
import { NODE_STATES, wordsFor } from "../core/words.js";
import { Empty, Waiting } from "../parts/basics.js";
import { watchGestures } from "./gestures.js";
import { Legend } from "./legend.js";
import { useLayout } from "./places.js";
import { buildScene } from "./scene.js";
import { Surface } from "./surface.js";
import { ZoomButtons } from "./zoom-buttons.js";

const NO_FOCUS = {};

/** `onPick` is given `{ node }`, `{ link }` or `{}`. See buildScene and paint for the rest. */
export function MeshMap({ nodes, links, point, progress, lifeRange, ...rest }) {
  const layout = useLayout(nodes.data, links.data);
  const [showUnused, setShowUnused] = useState(false);
  const scene = useMemo(() => {
    if (!layout || !nodes.data || !links.data) return null;
    return buildScene({
      nodes: nodes.data,
      links: links.data,
      layout,
      point,
      progress,
      lifeRange,
      showUnused,
    });
  }, [nodes.data, links.data, layout, point, progress, String(lifeRange), showUnused]);
  if (nodes.data?.length < 2) {
    return html`
      <div class="map">
        <${Empty} title="No sensors yet">
          Connect the gateway and switch the sensors on. They appear here as they are heard.
        <//>
      </div>`;
  }
  if (!scene)
    return html`<div class="map"><${Waiting} error=${nodes.error ?? links.error} what="the map" /></div>`;
  return html`
    <${Picture} scene=${scene} ...${rest} />
    <${Legend} scene=${scene}>
      <li>
        <label><input type="checkbox" checked=${showUnused}
        onChange=${() => setShowUnused(!showUnused)} />Unused links</label>
      </li>
    <//>`;
}

function Picture({ scene, focus = NO_FOCUS, onPick, ownsWheel }) {
  const [frame, size] = useSize();
  const surface = useRef();
  const latestOnPick = useRef();
  latestOnPick.current = onPick;
  const [tip, setTip] = useState(null);
  function move(change) {
    setTip(null);
    surface.current.move(change);
  }

  useLayoutEffect(() => {
    const drawn = (surface.current = new Surface(frame.current.firstElementChild));
    const find = (pixel) => (pixel && drawn.view ? drawn.view.find(drawn.scene, pixel.x, pixel.y) : {});
    function hover(pixel) {
      const { mark, line } = find(pixel);
      setTip(mark || line ? { mark, line, ...pixel } : null);
    }
    function click(pixel) {
      const { mark, line } = find(pixel);
      latestOnPick.current({ node: mark?.id, link: line?.id });
    }
    watchGestures(frame.current, { move, hover, click, ownsWheel });
    const theme = matchMedia("(prefers-color-scheme: dark)");
    theme.addEventListener("change", drawn.repaint);
    return () => {
      theme.removeEventListener("change", drawn.repaint);
      drawn.stop();
    };
  }, []);
  useLayoutEffect(() => {
    if (size.width) surface.current.show(scene, focus, size);
  }, [scene, size, focus.node, focus.link, focus.routes]);
  useEffect(() => {
    const mark = scene.marks.get(focus.node ?? focus.link?.slice(0, 4));
    if (mark && surface.current.view?.shows(mark) === false) move((view) => view.centredOn(mark));
  }, [focus.node, focus.link]);

  return html`
    <div class="map">
      <div ref=${frame} class="map-frame" style=${{ cursor: tip ? "pointer" : "" }} tabindex="0"
        role="application"
        aria-label="Map of ${count(scene.marks.size, "node")}. Arrow keys pan, plus and minus zoom, and 0
        shows all.">
        <canvas />
      </div>
      <${ZoomButtons} move=${move} />
      ${tip && html`<${Tip} ...${tip} size=${size} />`}
    </div>`;
}

function Tip({ mark, line, x, y, size }) {
  const across = x < size.width / 2 ? { left: `${x + 14}px` } : { right: `${size.width - x + 14}px` };
  const down = y < size.height / 2 ? { top: `${y + 14}px` } : { bottom: `${size.height - y + 14}px` };
  const [title, detail] = mark
    ? [
        mark.name,
        wordsFor(NODE_STATES, mark.state)[0] + (mark.years === null ? "" : `, ${life(mark.years)} left`),
      ]
    : [`${line.a.name} – ${line.b.name}`, `${count(line.load, "message")} a cycle`];
  return html`
    <div class="tip" role="tooltip" style=${{ ...across, ...down }}><strong>${title}</strong>${detail}</div>`;
}

// Draws a scene on a canvas. Thousands of SVG elements would make panning stutter.

import { paintLabels, roomForAll } from "./labels.js";

const COLOURS = "surface text muted accent good warning error link link-unused link-weak".split(" ");
const DASHES = { up: [], weak: [6, 3], down: [2, 4] };
const FADED = 0.28;

/** `focus` may have the id of a `node` with its `routes`, or of a `link`. */
export function paint(canvas, scene, view, focus) {
  const style = getComputedStyle(canvas);
  const colours = Object.fromEntries(COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`)]));
  const [width, height] = [view.width, view.height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  // Stretched by even a part of a pixel, it would blur.
  Object.assign(canvas.style, {
    width: `${width / devicePixelRatio}px`,
    height: `${height / devicePixelRatio}px`,
  });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, view.width, view.height);
  pen.font = `500 11px ${style.fontFamily}`;

  const spacingPx = scene.layout.spacing * view.scale;
  const radius = Math.min(8, Math.max(2, spacingPx * 0.19));
  const drawing = { pen, view, colours, radius };
  const paths = focusedPaths(scene, focus);
  const onPaths = new Set(paths.flatMap(({ marks }) => marks));
  const picked = scene.marks.get(focus.node);
  const visible = [...scene.marks.values()].filter((mark) => view.shows(mark));
  const bases = visible.filter(({ shape }) => shape === "base");

  pen.globalAlpha = paths.length ? FADED : 1;
  // Where many links are busy, all are drawn thinner, or they would merge.
  const widest = Math.min(6, Math.max(1.5, (0.22 * radius) / scene.meanWeight));
  for (const line of scene.lines) paintLine(drawing, line, widest);
  pen.setLineDash([]);
  pen.globalAlpha = paths.length ? 2 * FADED : 1;
  for (const mark of visible) paintMark(drawing, mark);
  pen.globalAlpha = 1;
  for (const path of paths) paintPath(drawing, path);
  for (const mark of [...onPaths, ...bases]) paintMark(drawing, mark);
  if (scene.first) paintRing(drawing, scene.first, colours.text, 1.5);
  if (picked) paintRing(drawing, picked, colours.accent, 3);

  const main = [picked, ...bases, scene.first, ...onPaths].filter((mark) => mark && view.shows(mark));
  paintLabels(drawing, main, visible, roomForAll(visible, spacingPx));
  if (scene.layout.toScale) paintRuler(drawing);
}

function focusedPaths(scene, { link, routes = [] }) {
  return (link ? [{ path: link.split("-"), share: 1 }] : routes)
    .map(({ path, share }) => ({ share, marks: path.map((id) => scene.marks.get(id)) }))
    .filter(({ marks }) => marks.every(Boolean));
}

function trace({ pen, view }, marks) {
  pen.beginPath();
  for (const mark of marks) pen.lineTo(view.x(mark), view.y(mark));
}

function paintLine(drawing, { a, b, load, weight, kind }, widest) {
  const { pen, view, colours } = drawing;
  if (!view.mayShow(a, b)) return;
  const plain = load ? colours.link : colours["link-unused"];
  pen.strokeStyle = { weak: colours["link-weak"], down: colours.error }[kind] ?? plain;
  if (load) pen.lineWidth = 0.4 + widest * weight;
  else pen.lineWidth = kind === "down" ? 1.5 : 0.6;
  pen.setLineDash(DASHES[kind] ?? []);
  trace(drawing, [a, b]);
  pen.stroke();
}

function paintPath(drawing, { marks, share }) {
  Object.assign(drawing.pen, { strokeStyle: drawing.colours.accent, lineWidth: 1.5 + 3.5 * share });
  drawing.pen.lineJoin = "round";
  trace(drawing, marks);
  drawing.pen.stroke();
}

function paintMark({ pen, view, colours, radius }, mark) {
  const [x, y] = [view.x(mark), view.y(mark)];
  const large = Math.max(5, radius);
  const byTone = { good: colours.good, busy: colours.surface, quiet: colours.surface }[mark.tone];
  pen.fillStyle = byTone ?? mark.colour ?? (mark.shape === "retired" ? colours.surface : colours.muted);
  pen.strokeStyle = mark.tone === "busy" ? colours.accent : colours.muted;
  pen.lineWidth = mark.tone === "busy" ? 2.5 : Math.min(1, radius / 6);
  pen.beginPath();
  if (mark.shape === "base") {
    Object.assign(pen, { fillStyle: colours.text, strokeStyle: colours.surface, lineWidth: 2 });
    pen.roundRect(x - large - 2, y - large - 2, 2 * large + 4, 2 * large + 4, 3);
  } else if (mark.shape === "cross") {
    Object.assign(pen, { strokeStyle: colours.error, lineWidth: 3 });
    for (const side of [-large, large]) {
      pen.moveTo(x - side * 0.8, y - large * 0.8);
      pen.lineTo(x + side * 0.8, y + large * 0.8);
    }
  } else if (mark.shape === "triangle") {
    Object.assign(pen, { fillStyle: colours.warning, strokeStyle: colours.surface, lineWidth: 1 });
    pen.moveTo(x, y - large);
    for (const side of [-large, large]) pen.lineTo(x + side, y + large * 0.8);
    pen.closePath();
  } else if (mark.shape === "mains") {
    const reach = radius * 1.25;
    pen.moveTo(x - reach, y);
    pen.lineTo(x, y - reach);
    pen.lineTo(x + reach, y);
    pen.lineTo(x, y + reach);
    pen.closePath();
  } else {
    pen.arc(x, y, mark.shape === "retired" ? radius * 0.6 : radius, 0, 2 * Math.PI);
  }
  pen.fill();
  pen.stroke();
}

function paintRing({ pen, view, radius }, mark, colour, width) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.beginPath();
  pen.arc(view.x(mark), view.y(mark), radius + 3 + width, 0, 2 * Math.PI);
  pen.stroke();
}

function paintRuler({ pen, view, colours }) {
  const power = 10 ** Math.floor(Math.log10(90 / view.scale));
  const metres = power * ([5, 2].find((multiple) => multiple * power * view.scale <= 90) ?? 1);
  const [length, y] = [metres * view.scale, view.height - 12];
  Object.assign(pen, { fillStyle: colours.muted, textAlign: "left" });
  pen.fillRect(14, y, length, 1.5);
  pen.fillText(`${Number(metres.toPrecision(1))} m`, 20 + length, y + 1);
}

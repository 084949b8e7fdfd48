// Draws a scene on a canvas. Thousands of SVG elements would make panning stutter.

const COLOURS = ["surface", "text", "muted", "accent", "good", "error", "link", "link-unused", "link-weak"];
const DASHES = { up: [], weak: [6, 3], down: [2, 4] };
const FADED = 0.28;
const LABEL_SPACING_PX = 56;
const LABEL_CHARACTERS = 28;
const MOST_LABELS = 150;

/** `focus` may have the id of a `node` with its `routes`, or of a `link`. */
export function paint(canvas, scene, view, focus) {
  const style = getComputedStyle(canvas);
  const colours = Object.fromEntries(COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`)]));
  const [width, height] = [view.width, view.height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, view.width, view.height);
  pen.font = `500 11.5px ${style.fontFamily}`;

  const spacingPx = scene.layout.spacing * view.scale;
  const radius = Math.min(8, Math.max(2, spacingPx * 0.19));
  const drawing = { pen, view, colours, radius };
  const paths = focusedPaths(scene, focus);
  const onPaths = new Set(paths.flatMap(({ marks }) => marks));
  const picked = scene.marks.get(focus.node);
  const visible = [...scene.marks.values()].filter((mark) => view.shows(mark));
  const bases = visible.filter(({ shape }) => shape === "base");

  pen.globalAlpha = paths.length ? FADED : 1;
  for (const line of scene.lines) paintLine(drawing, line, scene.mostLoad);
  pen.setLineDash([]);
  pen.globalAlpha = paths.length ? 2 * FADED : 1;
  for (const mark of visible) paintMark(drawing, mark);
  pen.globalAlpha = 1;
  for (const path of paths) paintPath(drawing, path);
  for (const mark of [...onPaths, ...bases]) paintMark(drawing, mark);
  if (scene.first) paintRing(drawing, scene.first, colours.text, 1.5);
  if (picked) paintRing(drawing, picked, colours.accent, 3);

  const roomy = spacingPx > LABEL_SPACING_PX && !paths.length;
  const labelled = new Set([picked, ...bases, scene.first, ...onPaths, ...(roomy ? visible : [])]);
  paintLabels(drawing, [...labelled].filter((mark) => mark && view.shows(mark)).slice(0, MOST_LABELS));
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

function paintLine(drawing, { a, b, load, kind }, mostLoad) {
  const { pen, view, colours, radius } = drawing;
  if (!view.mayShow(a, b)) return;
  const plain = load ? colours.link : colours["link-unused"];
  pen.strokeStyle = { weak: colours["link-weak"], down: colours.error }[kind] ?? plain;
  const widest = Math.max(4, radius * 0.85);
  if (load) pen.lineWidth = 0.5 + widest * (load / mostLoad) ** 0.65;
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

/** The first marks matter most. A label goes below its node or above, or is left out if neither is free. */
function paintLabels({ pen, view, colours, radius }, marks) {
  const taken = marks.map((mark) => ({ x: view.x(mark), y: view.y(mark), half: radius }));
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineJoin: "round", lineWidth: 3.5 });
  Object.assign(pen, { strokeStyle: colours.surface, fillStyle: colours.text });
  for (const mark of marks) {
    const letters = [...mark.name];
    const text = letters.length > LABEL_CHARACTERS ? `${letters.slice(0, LABEL_CHARACTERS - 1).join("")}…` : mark.name;
    const half = pen.measureText(text).width / 2 + 3;
    const x = Math.min(view.width - half, Math.max(half, view.x(mark)));
    const isFree = (y) => taken.every((box) => Math.abs(box.y - y) > 14 || Math.abs(box.x - x) > box.half + half);
    const y = [1, -1].map((side) => view.y(mark) + side * (radius + 13)).find(isFree);
    if (y === undefined) continue;
    taken.push({ x, y, half });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }
}

function paintRuler({ pen, view, colours }) {
  const power = 10 ** Math.floor(Math.log10(90 / view.scale));
  const metres = power * ([5, 2].find((multiple) => multiple * power * view.scale <= 90) ?? 1);
  const [length, y] = [metres * view.scale, view.height - 12];
  Object.assign(pen, { fillStyle: colours.muted, textAlign: "left" });
  pen.fillRect(14, y, length, 1.5);
  pen.fillText(`${Number(metres.toPrecision(1))} m`, 20 + length, y + 1);
}

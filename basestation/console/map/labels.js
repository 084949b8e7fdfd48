// Names on the map, where there is room for them.

const LINE_LETTERS = 16;
const LINE_PX = 13;
const LETTER_PX = 6;
const MOST_LABELS = 200;

/** A name on at most two lines, broken after a comma if it can be. */
export function labelLines(name) {
  const fits = (text) => [...text].length <= LINE_LETTERS;
  const cut = (text) => (fits(text) ? text : `${[...text].slice(0, LINE_LETTERS - 1).join("")}…`);
  if (fits(name)) return [name];
  const at = [name.lastIndexOf(", ", LINE_LETTERS - 1) + 1, name.lastIndexOf(" ", LINE_LETTERS)].find(
    (at) => at > 0,
  );
  return at ? [name.slice(0, at), cut(name.slice(at + 1))] : [cut(name)];
}

/** Whether nodes so far apart can all be named without hiding the routes. */
export function roomForAll(marks, spacingPx) {
  const letters = marks.reduce((sum, { label }) => sum + Math.max(...label.map((line) => line.length)), 0);
  return marks.length <= MOST_LABELS && spacingPx > 12 + (LETTER_PX * letters) / marks.length;
}

/** A label goes below its node or above. Those of `main` come first, and may cover a node if they must. */
export function paintLabels({ pen, view, colours, radius }, main, visible, nameAll) {
  const marks = new Set([...main, ...(nameAll ? visible : [])]);
  const nodes = visible.map((mark) => ({ x: view.x(mark), y: view.y(mark), across: radius, down: radius }));
  const labels = [];
  const overlap = (a, b) =>
    Math.abs(a.x - b.x) < a.across + b.across && Math.abs(a.y - b.y) < a.down + b.down;
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineJoin: "round", lineWidth: 3.5 });
  pen.strokeStyle = colours.surface;
  for (const mark of marks) {
    const across = Math.max(...mark.label.map((line) => pen.measureText(line).width)) / 2 + 2;
    const down = (mark.label.length * LINE_PX) / 2;
    const x = Math.min(view.width - across, Math.max(across, view.x(mark)));
    const reach = radius + down + (main.includes(mark) ? 7 : 3);
    const clearOf = (others) => (box) => !others.some((other) => overlap(box, other));
    const boxes = [reach, -reach]
      .map((dy) => ({ x, y: view.y(mark) + dy, across, down }))
      .filter(clearOf(labels));
    const box = boxes.find(clearOf(nodes)) ?? (main.includes(mark) && boxes[0]);
    if (!box) continue;
    labels.push(box);
    pen.fillStyle = main.includes(mark) ? colours.text : colours.muted;
    for (const draw of ["strokeText", "fillText"]) {
      mark.label.forEach((line, row) => pen[draw](line, x, box.y - down + (row + 0.5) * LINE_PX));
    }
  }
}

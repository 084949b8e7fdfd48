// The points of a front that have names.

export const POINT_NAMES = {
  "most-robust": "Most robust",
  knee: "Best balance",
  "longest-life": "Longest life",
};

export function namedPoints(front) {
  const robust = front.points.reduce((best, point) => (point.fragility < best.fragility ? point : best));
  return { knee: front.knee, "longest-life": 0, "most-robust": robust.id };
}

/** The API's name for a point, if it has one. */
export function choiceOf(front, id) {
  return Object.entries(namedPoints(front)).find(([, named]) => named === id)?.[0];
}

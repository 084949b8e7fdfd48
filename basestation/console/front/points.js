// A front as people are shown it, and the points that have names.

export const POINT_NAMES = {
  "most-robust": "Most robust",
  knee: "Best balance",
  "longest-life": "Longest life",
  "most-data": "Most data",
};

// As in the station: points deliver, and last, practically the same unless they differ by more than this.
const NOTICEABLE = 0.001;
const SAME_LIFE = 0.01;
const PAST_THE_BOUND = 1.01;

/** Its points have the forecast's life and delivery in place of the paper's, and include the extra point. */
export function asForecast(front) {
  const points = [...front.points, front.extra_point]
    .filter(Boolean)
    .map((point) => ({ ...point, ...point.forecast }));
  // The bound is the paper's. Routes that lose messages spend less, and so can outlive it.
  const bound = front.lifetime_bound_years;
  const holds = points.every((point) => point.lifetime_years <= bound * PAST_THE_BOUND);
  return { ...front, points, lifetime_bound_years: holds ? bound : null };
}

export function isExtra(front, point) {
  return point.id === front.extra_point?.id;
}

/** The same points as the station gives these names. A front from before forecasts has no most-data. */
export function namedPoints(front) {
  const points = front.points.filter((point) => !isExtra(front, point));
  const robust = points.reduce((best, point) => (point.fragility < best.fragility ? point : best));
  const longest = longestOf(points);
  const outlivesFirst = years(longest) > years(points[0]) * (1 + SAME_LIFE);
  const named = {
    knee: front.knee,
    "longest-life": outlivesFirst ? longest.id : 0,
    "most-robust": robust.id,
  };
  return front.points[0].forecast ? { ...named, "most-data": mostData(front) } : named;
}

function mostData({ points, extra_point, knee }) {
  if (extra_point) return extra_point.id;
  const most = Math.max(...points.map((point) => point.delivery));
  const best = points.filter((point) => point.delivery >= most - NOTICEABLE);
  if (best.length === points.length) return knee;
  return longestOf(best).id;
}

function years(point) {
  return point.lifetime_years ?? Infinity;
}

function longestOf(points) {
  return points.reduce((longest, point) => (years(point) > years(longest) ? point : longest));
}

/** The API's name for a point, if it has one. */
export function choiceOf(front, id) {
  return Object.entries(namedPoints(front)).find(([, named]) => named === id)?.[0];
}

// The API's states in plain words, each with its tone: good, warning, error, busy or quiet.

export const NODE_STATES = {
  base: ["Base", "quiet"],
  ok: ["Reporting", "good"],
  measuring: ["Being measured", "quiet"],
  faulty: ["Faulty", "warning"],
  silent: ["Silent", "error"],
  "cut-off": ["Cut off", "warning"],
  "no-path": ["No path", "warning"],
  retired: ["Retired", "quiet"],
};

export const GAUGES = {
  noisy: "Noisy, so averaged over a day",
  flat: "Does not move; the station counts",
  empty: "Reads empty; the station counts",
  none: "None; the station counts",
};

export const LINK_STATES = {
  up: ["Good", "good"],
  weak: ["Weak", "warning"],
  down: ["Down", "error"],
  banned: ["Banned", "quiet"],
};

export const DEPLOYMENT_STATES = {
  running: ["Under way", "busy"],
  complete: ["Complete", "good"],
  partial: ["Partial", "warning"],
  cancelled: ["Cancelled", "quiet"],
  superseded: ["Superseded", "quiet"],
};

export const PROGRESS_STATES = {
  confirmed: ["Confirmed", "good"],
  trial: ["Trying its new paths", "busy"],
  sending: ["Being sent", "busy"],
  pending: ["Waiting", "quiet"],
  unreachable: ["Not reached", "error"],
  refused: ["Refused", "error"],
  cancelled: ["Cancelled", "quiet"],
  superseded: ["Superseded", "quiet"],
};

export const LEVELS = {
  info: ["Note", "info"],
  warning: ["Warning", "warning"],
  error: ["Error", "error"],
};

export const POLICIES = {
  manual: ["Ask me first", "The station recommends new routes, and an operator deploys them."],
  knee: ["Best balance", "It deploys the best balance of life and risk by itself."],
  "longest-life": ["Longest life", "It deploys the longest life by itself, within a risk that you set."],
  "most-robust": ["Most robust", "It deploys the least risk by itself, above a life that you set."],
  "most-data": ["Most data", "It deploys the routes that deliver most by itself."],
};

export const BASELINES = { braided: "Braided paths", least_cost_tree: "Cheapest paths" };

/** A later station may know states that this page does not. */
export function wordsFor(states, state) {
  return states[state] ?? [state, "quiet"];
}

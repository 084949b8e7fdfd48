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
  flat: "Does not move; charge is estimated",
  empty: "Reads empty; charge is estimated",
  none: "None; charge is estimated",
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
  knee: ["Best balance", "The station deploys routes that balance battery life against messages at risk."],
  "longest-life": ["Longest life", "The station deploys the routes whose batteries last longest. You can limit the risk."],
  "most-robust": ["Most robust", "The station deploys the routes that put fewest messages at risk. You can set a least battery life."],
  "most-data": ["Most data", "The station deploys the routes that deliver most messages."],
};

export const BASELINES = { braided: "Braided paths", least_cost_tree: "Cheapest paths" };

/** A later station may know states that this page does not. */
export function wordsFor(states, state) {
  return states[state] ?? [state, "quiet"];
}

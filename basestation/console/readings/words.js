// Values and target bands as people say them.

import { NONE } from "../core/format.js";

const valueFormat = new Intl.NumberFormat("en-GB", { maximumFractionDigits: 3 });

export function amount(value, unit = "") {
  return value == null ? NONE : `${valueFormat.format(value)} ${unit}`.trim();
}

/** To one decimal, unless that would hide a small value, or which side of a limit it is on. */
export function rounded(value, { low, high }) {
  const isClose = [low, high].some((limit) => limit !== null && Math.abs(value - limit) < 0.1);
  return isClose || Math.abs(value) < 10 ? value : Number(value.toFixed(1));
}

export function hasLimits({ low, high }) {
  return low !== null || high !== null;
}

export function bandInWords({ low, high }, unit) {
  if (low === null) return high === null ? "none" : `at most ${amount(high, unit)}`;
  return high === null ? `at least ${amount(low, unit)}` : `${amount(low)} to ${amount(high, unit)}`;
}

export const browserZone = Intl.DateTimeFormat().resolvedOptions().timeZone;

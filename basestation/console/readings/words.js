// Values and target bands as people say them.

import { NONE } from "../core/format.js";

const valueFormat = new Intl.NumberFormat("en-GB", { maximumFractionDigits: 3 });

/** As exactly as the sensor sent it: rounded, a value just outside its band would seem to be on the limit. */
export function amount(value, unit = "") {
  return value == null ? NONE : `${valueFormat.format(value)} ${unit}`.trim();
}

export function hasLimits({ low, high }) {
  return low !== null || high !== null;
}

export function bandInWords({ low, high }, unit) {
  if (low === null) return high === null ? "none" : `at most ${amount(high, unit)}`;
  return high === null ? `at least ${amount(low, unit)}` : `${amount(low)} to ${amount(high, unit)}`;
}

export const browserZone = Intl.DateTimeFormat().resolvedOptions().timeZone;

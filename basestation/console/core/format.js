// Figures and times as people say them.

export const NONE = "–";
export const YEAR_DAYS = 365.25;

const LOCALE = "en-GB";
const UNITS_SECONDS = [
  ["day", 86400],
  ["hour", 3600],
  ["minute", 60],
  ["second", 1],
];
const wholeFormat = new Intl.NumberFormat(LOCALE, { maximumFractionDigits: 0 });
const figureFormat = new Intl.NumberFormat(LOCALE, { maximumSignificantDigits: 3 });
const monthFormat = new Intl.DateTimeFormat(LOCALE, { month: "long", year: "numeric" });
const dayFormat = new Intl.DateTimeFormat(LOCALE, { dateStyle: "medium" });
const momentFormat = new Intl.DateTimeFormat(LOCALE, { dateStyle: "medium", timeStyle: "short" });

/** Three significant digits, but a whole number is never rounded. */
export function figure(value) {
  if (value == null) return NONE;
  return (Math.abs(value) >= 100 ? wholeFormat : figureFormat).format(value);
}

export function count(number, noun, plural = `${noun}s`) {
  const shown = figure(number);
  return `${shown} ${shown === "1" ? noun : plural}`;
}

export function percent(part, decimals = 1) {
  return part == null ? NONE : `${(part * 100).toFixed(decimals)}%`;
}

/** Rounded down, so that a delivery never seems to reach a floor, or 100%, that it misses. */
export function delivered(part) {
  return part == null ? NONE : `${(Math.floor(part * 10000 + 1e-6) / 100).toFixed(2)}%`;
}

/** Null is a life without end. */
export function life(years) {
  if (years == null) return "no limit";
  if (years >= 1) return years < 100 ? `${years.toFixed(years < 10 ? 2 : 1)} years` : count(years, "year");
  const days = Math.round(years * YEAR_DAYS);
  return days < 1 ? "under a day" : count(days, "day");
}

export function duration(seconds) {
  const [unit, size] = UNITS_SECONDS.find(([, size]) => seconds >= size) ?? UNITS_SECONDS.at(-1);
  return count(Math.floor(seconds / size), unit);
}

/** `now` is the station's, whose clock may not agree with the browser's. */
export function secondsSince(time, now) {
  return (Date.parse(now) - Date.parse(time)) / 1000;
}

export function ago(time, now) {
  if (!time) return "never";
  const seconds = secondsSince(time, now);
  return seconds < 10 ? "just now" : `${duration(seconds)} ago`;
}

export function moment(time) {
  return time ? momentFormat.format(new Date(time)) : NONE;
}

/** Of a date with no time, such as 2027-03-01, which is the same day in every zone. */
export function day(date) {
  return dayFormat.format(new Date(`${date}T12:00`));
}

/** A forecast of years is not good to the day. */
export function replaceBy(node) {
  if (!node.replace_by) return NONE;
  return (node.years_left < 1 ? dayFormat : monthFormat).format(new Date(node.replace_by));
}

export function replaceRange({ replace_earliest: earliest, replace_latest: latest, years_left }) {
  const [from, to] = [earliest, latest].map((replace_by) => replaceBy({ replace_by, years_left }));
  return earliest && latest && from !== to ? `${from} to ${to}` : null;
}

export function sentence(text) {
  return text[0].toUpperCase() + text.slice(1) + (/[.?!…]$/.test(text) ? "" : ".");
}

/** Where a bare id would not be taken for a name. */
export function titleOf(node) {
  return nameOf(node) === node.id ? `Node ${node.id}` : nameOf(node);
}

export function nameOf(node) {
  return node.name || (node.state === "base" ? "Base" : node.id);
}

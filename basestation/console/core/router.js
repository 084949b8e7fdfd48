// The page and what is picked on it live in the address, such as #/map?node=0003, so it can be shared.

import { Store } from "./store.js";

// Values from the address go into requests, so each must have its own shape.
const NUMBER = /^\d{1,15}$/;
const SHAPES = {
  node: /^[0-9a-f]{4}$/,
  link: /^[0-9a-f]{4}-[0-9a-f]{4}$/,
  optimisation: NUMBER,
  floor: NUMBER,
  point: NUMBER,
  deployment: NUMBER,
  before: /^\d{4}-\d\d-\d\d$/,
  hours: /^[1-9]\d{0,4}$/,
  since: /^\d{1,11}$/,
  until: /^\d{1,11}$/,
  show: /^attention$/,
};

export const place = new Store(parse());

addEventListener("hashchange", () => place.set(parse()));

export function href(page, query = {}) {
  const given = new URLSearchParams(Object.entries(query).filter(([, value]) => value != null)).toString();
  return `#/${page}${given && `?${given}`}`;
}

export function go(page, query) {
  location.hash = href(page, query);
}

/** Changes what is picked on this page, without a step in the browser's history. */
export function pick(query) {
  history.replaceState(null, "", href(place.value.page, query));
  place.set(parse());
}

function parse() {
  const [, page = "overview", search] = /^#\/([a-z]+)\??(.*)/.exec(location.hash) ?? [];
  const given = new URLSearchParams(search);
  const valid = Object.keys(SHAPES).filter((name) => SHAPES[name].test(given.get(name)));
  return { page, query: Object.fromEntries(valid.map((name) => [name, given.get(name)])) };
}

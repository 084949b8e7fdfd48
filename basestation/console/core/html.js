// Every view is built with this tag. It makes text nodes of what it is given, so a name is never markup.

import htm from "../vendor/htm.js";
import { h, render } from "../vendor/preact.js";

export { useEffect, useErrorBoundary, useLayoutEffect, useMemo, useRef, useState } from "../vendor/hooks.js";

const build = htm.bind(h);
const unwrapped = new WeakMap();

/** As in HTML, a line break is a space. htm alone would drop it, and join the words each side. */
export function html(strings, ...values) {
  if (!unwrapped.has(strings)) {
    const text = strings.join("\0").replace(/^\s*\n\s*|\s*\n\s*$/g, "");
    unwrapped.set(strings, text.replace(/\s*\n\s*/g, " ").split("\0"));
  }
  return build(unwrapped.get(strings), ...values);
}

export function mount(view) {
  const root = document.getElementById("app");
  root.replaceChildren();
  render(view, root);
}

// Every view is built with this tag. It makes text nodes of what it is given, so a name is never markup.

import htm from "../vendor/htm.js";
import { h, render } from "../vendor/preact.js";

export { useEffect, useErrorBoundary, useLayoutEffect, useMemo, useRef, useState } from "../vendor/hooks.js";

export const html = htm.bind(h);

export function mount(view) {
  const root = document.getElementById("app");
  root.replaceChildren();
  render(view, root);
}

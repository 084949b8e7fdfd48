// Line icons on a grid of 20. Each tone has a shape of its own, so that none is told by colour alone.

import { html } from "../core/html.js";

const RING = "M10 2.5a7.5 7.5 0 1 0 0 15 7.5 7.5 0 0 0 0-15z";
const dot = (x, y) => `M${x - 2} ${y}a2 2 0 1 0 4 0 2 2 0 0 0-4 0`;

const PATHS = {
  overview: "M3 3h6v8H3zM12 3h5v4h-5zM12 10h5v7h-5zM3 14h6v3H3z",
  readings: "M2.5 11h3l2.5-7 4 12 2.5-6h3",
  routes: "M3 3v14h14M6.5 13.5c.5-6 3.5-8 10-8.5",
  map: "M2.5 5l5-2 5 2 5-2v12l-5 2-5-2-5 2zM7.5 3v12M12.5 5v12",
  floors: "M3 3h14v14H3zM3 10h5M11 10h6M11 3v4M11 10v3",
  nodes: `${dot(10, 10)}M5.5 5.5a6.4 6.4 0 0 0 0 9M14.5 5.5a6.4 6.4 0 0 1 0 9`,
  batteries: "M2.5 6.5h13v7h-13zM17.5 9v2M5.5 9v2M8.5 9v2",
  links: `${dot(5, 15)}${dot(15, 5)}M6.5 13.5l7-7`,
  advice: "M7.5 14c0-2-2.5-3-2.5-6.5a5 5 0 0 1 10 0c0 3.5-2.5 4.5-2.5 6.5zM8 17h4",
  deployments: "M17 3 3 8.5l6 2.5 2.5 6zM17 3l-8 8",
  events: `${RING}M10 6v4l3 2`,
  settings: `${dot(7, 6)}${dot(13, 14)}M3 6h2M9 6h8M3 14h8M15 14h2`,
  good: `${RING}M6.8 10.2l2.2 2.2 4.2-4.6`,
  warning: "M10 3l8 13.5H2zM10 8.5v3.2M10 14.1v.1",
  error: "M7 2.5h6L17.5 7v6L13 17.5H7L2.5 13V7zM7.5 7.5l5 5M12.5 7.5l-5 5",
  info: `${RING}M10 9.5v4M10 6.6v.1`,
  quiet: `${RING}M7 10h6`,
  busy: "M10 2.5A7.5 7.5 0 1 1 2.5 10",
  close: "M5 5l10 10M15 5 5 15",
  plus: "M4 10h12M10 4v12",
  minus: "M4 10h12",
  fit: "M3 7V3h4M13 3h4v4M17 13v4h-4M7 17H3v-4",
};

export function Icon({ name }) {
  return html`
    <svg class="icon icon-${name}" viewBox="0 0 20 20" aria-hidden="true"><path d=${PATHS[name]} /></svg>`;
}

export function Brand() {
  return html`<span class="brand"><img src="console/icon.svg" alt="" />basestation</span>`;
}

import { html } from "../core/html.js";
import { Icon } from "../parts/icons.js";
import { ZOOM_STEP } from "./gestures.js";

/** `move` is given a function from one view to the next. */
export function ZoomButtons({ move }) {
  const button = (icon, label, change) => html`
    <button aria-label=${label} title=${label} onClick=${() => move(change)}>
      <${Icon} name=${icon} />
    </button>`;
  return html`
    <div class="map-buttons">
      ${button("plus", "Zoom in", (view) => view.zoomed(ZOOM_STEP))}
      ${button("minus", "Zoom out", (view) => view.zoomed(1 / ZOOM_STEP))}
      ${button("fit", "Show all", (view) => view.centredOn(null, 1))}
    </div>`;
}

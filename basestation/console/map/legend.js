// Explains what is on a map, and nothing that is not.

import { count, figure, life } from "../core/format.js";
import { html } from "../core/html.js";
import { LIFE_COLOURS } from "./scene.js";

const SHAPES = {
  base: "Base",
  mains: "On mains",
  cross: "Not getting through",
  triangle: "Cut off or faulty",
  retired: "Retired",
};
const KINDS = { weak: "Weak link", down: "Down or banned" };
const TONES = { good: "Confirmed", busy: "Changing", quiet: "Not confirmed" };

export function Legend({ scene, children }) {
  const marks = [...scene.marks.values()];
  const present = (labels, things, field) =>
    Object.entries(labels)
      .filter(([name]) => things.some((thing) => thing[field] === name))
      .map(([name, label]) => html`<li><i class="key key-${name}" />${label}</li>`);
  const { toScale, guessed } = scene.layout;
  return html`
    <ul class="legend" aria-label="Legend">
      ${
        marks.some((mark) => mark.colour) &&
        html`
          <li>
            Battery left: ${life(scene.lifeRange[0])}
            <i class="key key-life" style=${{ background: `linear-gradient(to right, ${LIFE_COLOURS})` }} />
            ${life(scene.lifeRange[1])}
          </li>`
      }
      ${scene.first && html`<li><i class="key key-first" />Runs out first</li>`}
      ${present(TONES, marks, "tone")}
      ${present(SHAPES, marks, "shape")}
      ${
        scene.mostLoad > 0 &&
        html`<li><i class="key key-load" />Up to ${figure(scene.mostLoad)} messages a cycle</li>`
      }
      ${present(KINDS, scene.lines, "kind")}
      ${!toScale && html`<li>Laid out by links, not to scale</li>`}
      ${toScale && guessed > 0 && html`<li>${count(guessed, "position")} guessed from links</li>`}
      ${children}
    </ul>`;
}

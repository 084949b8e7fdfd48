// Keeps a canvas showing a scene as the view moves.
//
// While a large scene is moving, its last picture is slid and stretched, which costs next to nothing. It is
// painted afresh once the movement pauses.

import { paint } from "./paint.js";
import { View } from "./view.js";

const MOST_PAINTED_A_FRAME = 600;
const PAUSE_MS = 120;

export class Surface {
  view = null;
  scene = null;
  #canvas;
  #focus;
  #painted = null;
  #frame = 0;
  #pause = 0;

  constructor(canvas) {
    this.#canvas = canvas;
  }

  show(scene, focus, size) {
    // A node that comes or goes gives a new layout, which must not undo someone's zoom.
    const alike = this.view?.zoom > 1 && this.scene.layout.toScale === scene.layout.toScale;
    const kept = alike || this.scene?.layout === scene.layout ? this.view : null;
    this.view = new View(scene.layout.bounds, size, kept?.zoom, kept?.centre);
    this.scene = scene;
    this.#focus = focus;
    if (!this.#pause) this.repaint();
  }

  move(change) {
    if (!this.view) return;
    const view = (this.view = change(this.view));
    // Zoomed in, a finger drags the map; otherwise it scrolls the page.
    this.#canvas.parentElement.classList.toggle("zoomed", view.zoom > 1);
    const painted = this.#painted;
    if (!painted || this.scene.lines.length + this.scene.marks.size <= MOST_PAINTED_A_FRAME)
      return this.repaint();
    const [dx, dy] = [view.x(painted.centre) - view.width / 2, view.y(painted.centre) - view.height / 2];
    this.#canvas.style.transform = `translate(${dx}px, ${dy}px) scale(${view.scale / painted.scale})`;
    clearTimeout(this.#pause);
    this.#pause = setTimeout(this.repaint, PAUSE_MS);
  }

  repaint = () => {
    this.stop();
    this.#frame = requestAnimationFrame(() => {
      if (!this.view) return;
      paint(this.#canvas, this.scene, this.view, this.#focus);
      this.#canvas.style.transform = "";
      this.#painted = this.view;
    });
  };

  stop() {
    cancelAnimationFrame(this.#frame);
    clearTimeout(this.#pause);
    this.#pause = 0;
  }
}

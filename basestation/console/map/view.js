// The part of the site that is on screen. A view never changes: moving gives a new one.

// The site leaves room above and below for names and buttons.
const MARGIN_PX = 52;
const FILLED = 0.88;
const REACH_PX = 16;
const LEAST_ZOOM = 0.5;
const MOST_ZOOM = 60;

export class View {
  /** `zoom` is 1 where the whole site fits. `centre` defaults to the middle of the site. */
  constructor(bounds, { width, height }, zoom = 1, centre = null) {
    Object.assign(this, { bounds, width, height, zoom });
    const fit = Math.min((width * FILLED) / bounds.width, (height - 2 * MARGIN_PX) / bounds.height);
    this.scale = zoom * (Number.isFinite(fit) && fit > 0 ? fit : 1);
    // The site cannot be dragged out of sight.
    const within = (value, low, span) => Math.min(low + span, Math.max(low, value ?? low + span / 2));
    this.centre = {
      x: within(centre?.x, bounds.left, bounds.width),
      y: within(centre?.y, bounds.bottom, bounds.height),
    };
  }

  x(place) {
    return this.width / 2 + (place.x - this.centre.x) * this.scale;
  }

  y(place) {
    return this.height / 2 - (place.y - this.centre.y) * this.scale;
  }

  shows(place) {
    return this.mayShow(place, place);
  }

  /** Whether any of the box between two places is on screen. */
  mayShow(a, b) {
    const overlaps = (from, to, side) =>
      Math.max(from, to) > -REACH_PX && Math.min(from, to) < side + REACH_PX;
    return overlaps(this.x(a), this.x(b), this.width) && overlaps(this.y(a), this.y(b), this.height);
  }

  centredOn(place, zoom = this.zoom) {
    return new View(this.bounds, this, zoom, place);
  }

  panned(dx, dy) {
    return this.centredOn({ x: this.centre.x - dx / this.scale, y: this.centre.y + dy / this.scale });
  }

  /** What is at pixel (x, y) stays there. */
  zoomed(factor, x = this.width / 2, y = this.height / 2) {
    const zoom = Math.min(MOST_ZOOM, Math.max(LEAST_ZOOM, this.zoom * factor));
    const shift = (1 - this.zoom / zoom) / this.scale;
    const centre = {
      x: this.centre.x + (x - this.width / 2) * shift,
      y: this.centre.y - (y - this.height / 2) * shift,
    };
    return this.centredOn(centre, zoom);
  }

  /** The node at a pixel, as `{ mark }`; or else the link, as `{ line }`; or else `{}`. */
  find(scene, x, y) {
    const mark = nearest(scene.marks.values(), REACH_PX, (mark) =>
      Math.hypot(this.x(mark) - x, this.y(mark) - y),
    );
    if (mark) return { mark };
    const line = nearest(scene.lines, REACH_PX / 3, ({ a, b }) => {
      const [dx, dy] = [this.x(b) - this.x(a), this.y(b) - this.y(a)];
      const [px, py] = [x - this.x(a), y - this.y(a)];
      const along = Math.min(1, Math.max(0, (px * dx + py * dy) / (dx * dx + dy * dy)));
      return Math.hypot(px - along * dx, py - along * dy);
    });
    return line ? { line } : {};
  }
}

export function nearest(things, reach, distanceTo) {
  let best = null;
  for (const thing of things) {
    const distance = distanceTo(thing);
    if (distance < reach) [best, reach] = [thing, distance];
  }
  return best;
}

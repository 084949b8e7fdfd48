// Where a floor's plan lies on screen, under a map's view.

import { View } from "../map/view.js";

const DECIMALS = 1e4;

export class Sheet {
  /** `kept` is an earlier view, whose zoom and centre carry over. */
  constructor(floor, size, kept) {
    this.floor = floor;
    const bounds = { left: 0, bottom: 0, width: floor.width, height: floor.height };
    this.view = new View(bounds, size, kept?.zoom, kept?.centre);
    const { x: left, y: top } = this.pixelOf({ x: 0, y: 0 });
    this.box = { left, top, width: floor.width * this.view.scale, height: floor.height * this.view.scale };
  }

  /** A view's y runs upwards, and a pin's downwards. */
  placeOf(pin) {
    return { x: pin.x * this.floor.width, y: (1 - pin.y) * this.floor.height };
  }

  pixelOf(pin) {
    const place = this.placeOf(pin);
    return { x: this.view.x(place), y: this.view.y(place) };
  }

  /** The nearest place that is on the plan. */
  pinAt({ x, y }) {
    const { left, top, width, height } = this.box;
    const part = (value) => Math.round(Math.min(1, Math.max(0, value)) * DECIMALS) / DECIMALS;
    return { floor: this.floor.id, x: part((x - left) / width), y: part((y - top) / height) };
  }

  inFrame({ x, y }) {
    return x >= 0 && y >= 0 && x <= this.view.width && y <= this.view.height;
  }

  covers({ x, y }) {
    const { left, top, width, height } = this.box;
    return this.inFrame({ x, y }) && x >= left && y >= top && x <= left + width && y <= top + height;
  }
}

// The floor on delivery: a percentage in forms, and a part of one in the API.

import { html } from "../core/html.js";
import { Field } from "./forms.js";

export const FLOOR_LABEL = "Fewest messages that must arrive";

const tidy = (number) => Number(number.toPrecision(12));

export function floorInWords(part) {
  return `${tidy(part * 100)}%`;
}

export function FloorField({ initial, ...field }) {
  return html`
    <${Field} label="${FLOOR_LABEL} (%)" name="min_delivery" type="number" min="0" max="100"
      initial=${initial == null ? null : tidy(initial * 100)} ...${field} />`;
}

export function floorOf(form) {
  const typed = form.get("min_delivery");
  return typed ? tidy(Number(typed) / 100) : null;
}

// Adding, changing and removing a floor.

import { send } from "../core/api.js";
import { count } from "../core/format.js";
import { html } from "../core/html.js";
import { useAction } from "../core/live.js";
import { pick } from "../core/router.js";
import { Dialog, Field } from "../parts/forms.js";
import { forUpload } from "./pictures.js";

const KINDS = "A PNG, JPEG, WebP, GIF, BMP or SVG of at most 20 MB. From a PDF, export the page as PNG.";

function PlanField({ label, hint, required }) {
  return html`
    <label class="field">
      <span>${label}</span>
      <input type="file" name="plan" accept=".png,.jpg,.jpeg,.webp,.gif,.bmp,.svg" required=${required} />
      <small>${hint}</small>
    </label>`;
}

export function AddFloor({ onClose }) {
  const add = useAction(async (form) => {
    const name = encodeURIComponent(form.get("name"));
    const floor = await send("POST", `/floors?name=${name}`, await forUpload(form.get("plan")));
    pick({ floor: floor.id });
  });
  return html`
    <${Dialog} title="Add a floor" confirm="Add" action=${add} onClose=${onClose}>
      <${Field} label="Name" name="name" maxlength="100" required placeholder="Ground floor"
        autocomplete="off" />
      <${PlanField} label="Plan" hint=${KINDS} required />
    <//>`;
}

export function EditFloor({ floor, onClose }) {
  const save = useAction(async (form) => {
    const plan = form.get("plan");
    if (plan.name) await send("PUT", `/floors/${floor.id}/plan`, await forUpload(plan));
    await send("PATCH", `/floors/${floor.id}`, { name: form.get("name") });
  });
  return html`
    <${Dialog} title="Edit this floor" confirm="Save" action=${save} onClose=${onClose}>
      <${Field} label="Name" name="name" maxlength="100" required initial=${floor.name} autocomplete="off" />
      <${PlanField} label="New plan" hint="Optional. The sensors stay where they are. ${KINDS}" />
    <//>`;
}

export function RemoveFloor({ floor, pinned, onClose }) {
  const remove = useAction(() => send("DELETE", `/floors/${floor.id}`));
  return html`
    <${Dialog} title="Remove this floor?" confirm="Remove" action=${remove} onClose=${onClose}>
      <p>
        The plan of <bdi>${floor.name}</bdi> is deleted, with the places of ${count(pinned, "node")} on it.
        The nodes and their readings stay.
      </p>
    <//>`;
}

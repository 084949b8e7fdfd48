// Records that a node has been given a new battery.

import { send } from "../core/api.js";
import { titleOf } from "../core/format.js";
import { html } from "../core/html.js";
import { useAction } from "../core/live.js";
import { Dialog, Field, numberOrNull } from "./forms.js";

export function NewBatteryDialog({ node, onClose }) {
  const record = useAction((form) => {
    const size = numberOrNull(form.get("battery_mah"));
    // A size that is sent overrides the node's own from then on.
    const battery_mah = size === node.battery_mah ? null : size;
    const charge_mah = numberOrNull(form.get("charge_mah"));
    return send("POST", `/nodes/${node.id}/battery`, { battery_mah, charge_mah });
  });
  return html`
    <${Dialog} title="New battery in ${titleOf(node)}" confirm="Record it" action=${record} onClose=${onClose}>
      <p>The station will forecast this battery's life afresh, starting from now.</p>
      <div class="fields">
        <${Field} label="Full battery (mAh)" name="battery_mah" type="number" min="0.001"
          initial=${node.battery_mah} />
        <${Field} label="Charge in it now (mAh)" name="charge_mah" type="number" min="0.001"
          hint="Leave empty if it is full." />
      </div>
    <//>`;
}

// Edits what an operator says of one node.

import { send } from "../core/api.js";
import { html, useState } from "../core/html.js";
import { useAction } from "../core/live.js";
import { Dialog, Field, numberOrNull, Tick } from "./forms.js";

const FLAGS = [
  ["mains", "On mains power", "It never runs out, so it makes a good relay."],
  ["priority", "Hard to reach", "New routes try to spare its battery."],
  ["never_relay", "Never relay", "It carries only its own messages."],
  ["retired", "Retired", "It is left out of new routes, and raises no warnings."],
];

export function NodeEditor({ node: latest, onClose }) {
  const [node] = useState(latest);
  const isSensor = node.state !== "base";
  const save = useAction((form) => {
    const fields = { name: form.get("name").trim() || null };
    for (const name of ["x", "y", "battery_mah"]) {
      if (form.has(name)) fields[name] = numberOrNull(form.get(name));
    }
    if (isSensor) for (const [name] of FLAGS) fields[name] = form.has(name);
    // A field that is sent overrides what the node reports from then on, so only changes are sent.
    const changes = Object.entries(fields).filter(([name, value]) => value !== node[name]);
    return send("PATCH", `/nodes/${node.id}`, Object.fromEntries(changes));
  });
  const flag = ([name, label, hint]) =>
    html`<${Tick} name=${name} label=${label} hint=${hint} initial=${node[name]} />`;
  return html`
    <${Dialog} title="Edit node ${node.id}" confirm="Save" action=${save} onClose=${onClose}>
      <${Field} label="Name" name="name" maxlength="200" initial=${node.name} autocomplete="off" />
      <div class="fields">
        <${Field} label="x (metres)" name="x" type="number" initial=${node.x} />
        <${Field} label="y (metres)" name="y" type="number" initial=${node.y} />
        ${
          isSensor &&
          html`<${Field} label="Full battery (mAh)" name="battery_mah" type="number" min="0.001"
            initial=${node.battery_mah} />`
        }
      </div>
      ${isSensor && FLAGS.map(flag)}
    <//>`;
}

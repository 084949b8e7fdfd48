// Takes names, positions and batteries from a spreadsheet.

import { send } from "../core/api.js";
import { count } from "../core/format.js";
import { html } from "../core/html.js";
import { useAction } from "../core/live.js";
import { Callout } from "./basics.js";
import { Dialog } from "./forms.js";

export function InventoryDialog({ onClose }) {
  const upload = useAction((form) => send("POST", "/inventory", form.get("nodes")));
  const result = upload.result;
  return html`
    <${Dialog} title="Load a node table" confirm="Load" action=${upload} onClose=${onClose} outcome=${
      result &&
      html`
        <${Callout} tone="good">Loaded ${count(result.nodes.length, "node")}.<//>
        ${result.warnings.map((warning) => html`<${Callout} tone="warning">${warning}<//>`)}
        ${result.notes.map((note) => html`<p class="muted small">${note}</p>`)}`
    }>
      <p>
        A CSV file or Excel workbook with a row for each node. Empty cells change nothing, and if a row is
        wrong nothing is loaded.
      </p>
      <pre>${"id,name,x,y,charge_mah,mains\n0001,Boiler room,12.5,4,2400,no"}</pre>
      <label class="field"><span>File</span><input type="file" name="nodes" required /></label>
    <//>`;
}

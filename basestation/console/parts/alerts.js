// Where alerts go. An address holds secrets, so the station never sends it back.

import { send } from "../core/api.js";
import { count, moment, sentence } from "../core/format.js";
import { html, useState } from "../core/html.js";
import { useAction, useResource } from "../core/live.js";
import { mayOperate } from "../core/session.js";
import { AddressFields, addressOf } from "./alert-address.js";
import { Badge, Callout, Card, Failure, Waiting } from "./basics.js";
import { Dialog, Field, Tick } from "./forms.js";

const PATH = "/alert-destinations";
const TOPICS = {
  sensors: "A sensor is silent or faulty",
  batteries: "A battery is due",
  readings: "A reading is out of its band",
  station: "The gateway, the disk or a backup fails",
};

export function AlertsCard() {
  const { data, error } = useResource(PATH, 5);
  const [adding, setAdding] = useState(false);
  const items = data?.items.map((each) => html`<${Destination} key=${each.id} destination=${each} />`);
  return html`
    <${Card} title="Alerts" kind="stack">
      <p class="muted">
        The station sends one message when something goes wrong, and one when it clears.
        ${items?.length === 0 && " Nobody is told yet. Add an email address, a chat or a webhook as a destination."}
      </p>
      ${items ?? html`<${Waiting} error=${error} what="the alerts" />`}
      ${mayOperate() && html`<div><button onClick=${() => setAdding(true)}>Add a destination…</button></div>`}
      ${adding && html`<${Editor} onClose=${() => setAdding(false)} />`}
    <//>`;
}

function Destination({ destination }) {
  const { id, name, service, about, waiting, last_sent, error } = destination;
  const [Open, setOpen] = useState(null);
  const test = useAction(() => send("POST", `${PATH}/${id}/test`));
  const queue = waiting ? ` ${count(waiting, "alert")} will be sent once this is fixed.` : "";
  return html`
    <div class="stack tight" role="group" aria-label=${name}>
      <div>
        <strong><bdi>${name}</bdi></strong>
        <p class="muted small">
          ${service}, about ${about.join(", ")}. ${last_sent ? `Last sent ${moment(last_sent)}.` : "Nothing sent yet."}
        </p>
      </div>
      ${error && html`<${Callout} tone="error">The last message failed. ${sentence(error)}${queue}<//>`}
      ${
        mayOperate() &&
        html`
          <div class="row">
            <button class="slim" disabled=${test.busy} onClick=${() => test.run()}>
              ${test.busy ? "Sending…" : "Send a test"}
            </button>
            <button class="slim" onClick=${() => setOpen(() => Editor)}>Change…</button>
            <button class="slim" onClick=${() => setOpen(() => Remover)}>Remove…</button>
            <span role="status">${test.result?.sent && !error && html`<${Badge} tone="good">Test sent<//>`}</span>
          </div>`
      }
      <${Failure} error=${test.error} />
      ${Open && html`<${Open} destination=${destination} onClose=${() => setOpen(null)} />`}
    </div>`;
}

function Editor({ destination, onClose }) {
  const save = useAction((form) => {
    const body = { name: form.get("name"), url: addressOf(form), about: form.getAll("about") };
    if (!body.about.length) throw new Error("Tick at least one thing to be told about.");
    return destination ? send("PATCH", `${PATH}/${destination.id}`, body) : send("POST", PATH, body);
  });
  const topic = ([value, label]) => html`
    <${Tick} label=${label} name="about" value=${value} initial=${destination?.about.includes(value) ?? true} />`;
  return html`
    <${Dialog} title=${destination ? "Change a destination" : "Add a destination"} confirm="Save"
      action=${save} onClose=${onClose}>
      <${Field} label="Name" name="name" required maxlength="100" initial=${destination?.name}
        placeholder="Duty technician" />
      <${AddressFields} mayKeep=${Boolean(destination)} />
      <div class="stack tight" role="group" aria-label="Tell when">
        <strong>Tell when</strong>
        ${Object.entries(TOPICS).map(topic)}
      </div>
    <//>`;
}

function Remover({ destination: { id, name }, onClose }) {
  const remove = useAction(() => send("DELETE", `${PATH}/${id}`));
  return html`
    <${Dialog} title="Stop alerts to ${name}?" confirm="Remove" action=${remove} onClose=${onClose}>
      <p>The station forgets its address, and any alerts that have not been sent yet.</p>
    <//>`;
}

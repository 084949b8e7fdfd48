// Signing a phone in by QR code, and signing out the browsers and phones that links have let in.

import { send } from "../core/api.js";
import { duration, moment } from "../core/format.js";
import { html, useState } from "../core/html.js";
import { useAction, useResource } from "../core/live.js";
import { session } from "../core/session.js";
import { Callout, Card, Failure, Waiting } from "./basics.js";
import { Dialog, Field } from "./forms.js";

const LOOPBACK = /^(127\.[\d.]+|0\.0\.0\.0|\[::1?\]|(.+\.)?localhost)$/;

export function SignInsCard() {
  const [asking, setAsking] = useState(false);
  const { data } = useResource("/tokens", 10);
  const revoke = useAction((id) => send("DELETE", `/tokens/${id}`));
  const signIns = data?.items.filter(({ expires }) => expires) ?? [];
  const item = ({ id, name, expires }) => html`
    <li key=${id}>
      <div><bdi>${name}</bdi> #${id}<small>Until ${moment(expires)}</small></div>
      ${
        id === session.value.who?.id
          ? html`<span class="muted">This browser</span>`
          : html`<button class="slim" aria-label="Sign out ${name} #${id}" onClick=${() => revoke.run(id)}>
              Sign out</button>`
      }
    </li>`;
  return html`
    <${Card} title="Phones and browsers" kind="stack">
      <p class="muted">Each one that signs in by a QR code or a link has its own name in the events.</p>
      <ul class="list">${signIns.map(item)}</ul>
      <${Failure} error=${revoke.error} />
      <div><button disabled=${!data} onClick=${() => setAsking(true)}>Sign in a phone…</button></div>
      ${asking && html`<${PhoneDialog} signIns=${signIns} onClose=${() => setAsking(false)} />`}
    <//>`;
}

function PhoneDialog({ signIns, onClose }) {
  const { data, error } = useResource("/addresses", 0);
  const make = useAction(async (form) => {
    const name = form.get("name").trim();
    const made = await send("POST", "/sign-in-codes", { name, address: form.get("address") });
    return { ...made, name, earlier: signIns.map(({ id }) => id) };
  });
  const made = make.result;
  const arrived = made && signIns.find(({ id, name }) => name === made.name && !made.earlier.includes(id));
  // An address that works for this browser allows for any proxy, so it beats the station's own guesses.
  const own = LOOPBACK.test(location.hostname)
    ? []
    : [location.origin + location.pathname.replace(/\/$/, "")];
  const addresses = data && [...new Set([...own, ...data.items])];
  const outcome = arrived
    ? html`<${Callout} tone="good">Signed in as <bdi>${arrived.name}</bdi> #${arrived.id}.<//>`
    : made && html`<${Code} ...${made} />`;
  return html`
    <${Dialog} title="Sign in a phone" confirm="Show the code" action=${make} ready=${Boolean(data)}
      outcome=${outcome} onClose=${onClose}>
      <${Field} label="Whose phone" name="name" maxlength="100" required autocomplete="off"
        hint="Events show this name beside whatever is done from the phone." />
      ${
        addresses
          ? html`<${Address} addresses=${addresses} />`
          : html`<${Waiting} error=${error} what="the addresses" />`
      }
    <//>`;
}

function Address({ addresses }) {
  return html`
    ${
      !addresses.length &&
      html`
        <${Callout} tone="warning">
          <strong>A phone cannot reach this station yet.</strong> It can be reached only from its own
          computer. Set <code>listen = "0.0.0.0:8080"</code> in its settings, with a TLS certificate, and
          restart it. Or, if a proxy already serves it on your network, give the proxy's address below.
        <//>`
    }
    <${Field} label="Address that the phone opens" name="address" type="url" required list="addresses"
      initial=${addresses[0]} placeholder="https://station.example:8080"
      hint="The phone must be on a network that reaches it, such as the building's Wi-Fi." />
    <datalist id="addresses">${addresses.map((address) => html`<option value=${address} />`)}</datalist>`;
}

function Code({ qr, url, valid_seconds }) {
  return html`
    <img class="qr" src=${qr} alt="QR code that signs in" />
    <p>
      Point the phone's camera at this. It opens <code>${url.split("/#")[0]}</code> and signs in as an
      operator for 30 days. It works once, within ${duration(valid_seconds)}, for whoever scans it first.
    </p>
    ${
      url.startsWith("http:") &&
      html`<${Callout} tone="warning">This address is not HTTPS, so others on the network could overhear
        the sign-in.<//>`
    }`;
}

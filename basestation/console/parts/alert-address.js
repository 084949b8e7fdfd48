// The fields from which a destination's Apprise URL is made, so that email needs no knowledge of URLs.

import { html, useState } from "../core/html.js";
import { Field, Select } from "./forms.js";

const KINDS = [
  ["email", "Email"],
  ["url", "Chat or webhook"],
];
const ENCRYPTIONS = [
  ["starttls", "STARTTLS (port 587)"],
  ["ssl", "TLS (port 465)"],
  ["insecure", "None (port 25)"],
];

export function AddressFields({ mayKeep }) {
  const kinds = mayKeep ? [["keep", "As before"], ...KINDS] : KINDS;
  const [kind, setKind] = useState(kinds[0][0]);
  return html`
    <${Select} label="Send by" name="kind" options=${kinds} onChange=${(event) => setKind(event.target.value)} />
    ${
      kind === "url" &&
      html`<${Field} label="Address" name="url" required autocomplete="off" spellcheck=${false}
        hint="The webhook address that Slack, Teams, Discord or your own server gives you, or any Apprise URL. It is never shown again." />`
    }
    ${
      kind === "email" &&
      html`
        <div class="fields">
          <${Field} label="To" name="to" type="email" multiple required placeholder="Commas between several" />
          <${Field} label="From" name="from" type="email" required />
        </div>
        <div class="fields">
          <${Field} label="Mail server" name="server" required pattern="[A-Za-z0-9._\\-]+(:[0-9]+)?"
            placeholder="HOST or HOST:PORT" title="HOST or HOST:PORT" />
          <${Select} label="Encryption" name="mode" options=${ENCRYPTIONS} />
        </div>
        <div class="fields">
          <${Field} label="User" name="user" autocomplete="off" placeholder="If the server needs one" />
          <${Field} label="Password" name="password" type="password" autocomplete="new-password" />
        </div>`
    }`;
}

/** Null keeps the address as it is. */
export function addressOf(form) {
  if (form.get("kind") !== "email") return form.get("url");
  const [to, from, user, password, mode] = ["to", "from", "user", "password", "mode"].map((name) =>
    encodeURIComponent(form.get(name)),
  );
  const server = form.get("server");
  // Naming the server again keeps Apprise from guessing another from the domain.
  const query = `smtp=${server.split(":")[0]}&mode=${mode}&from=${from}&to=${to}`;
  return `${mode === "insecure" ? "mailto" : "mailtos"}://${user && `${user}:${password}@`}${server}?${query}`;
}

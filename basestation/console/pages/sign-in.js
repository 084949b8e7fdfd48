import { sentence } from "../core/format.js";
import { html } from "../core/html.js";
import { useAction } from "../core/live.js";
import { signIn } from "../core/session.js";
import { Callout, Empty, Failure, Waiting } from "../parts/basics.js";
import { Field, Form, Tick } from "../parts/forms.js";
import { Brand } from "../parts/icons.js";

export function SignIn({ state, message }) {
  return html`
    <main class="sign-in">
      <div class="card stack">
        <${Brand} />
        ${state === "checking" && html`<${Waiting} what="your session" />`}
        ${
          state === "unreachable" &&
          html`
            <${Empty} title="Cannot sign in yet">
              ${sentence(message)} Check that it is running. The page will keep trying.
            <//>`
        }
        ${state === "out" && html`<${TokenForm} message=${message} />`}
      </div>
    </main>`;
}

function TokenForm({ message }) {
  const attempt = useAction((form) => signIn(form.get("token").trim(), form.has("keep")));
  return html`
    <${Form} action=${attempt}>
      <h1>Sign in</h1>
      ${message && !attempt.error && html`<${Callout} tone="info">${message}<//>`}
      <${Field} label="Token" name="token" type="password" required autofocus autocomplete="current-password"
        hint="The operator's token is in the file named “token” in the station's data directory. For a
        phone, an operator can show a QR code under Settings." />
      <${Tick} name="keep" label="Stay signed in on this computer" />
      <${Failure} error=${attempt.error} />
      <button class="primary" disabled=${attempt.busy}>Sign in</button>
    <//>`;
}

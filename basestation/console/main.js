import { html, mount } from "./core/html.js";
import { session, startSession } from "./core/session.js";
import { useStore } from "./core/store.js";
import { SignIn } from "./pages/sign-in.js";
import { Shell } from "./shell.js";

function Console() {
  const now = useStore(session);
  return now.state === "in"
    ? html`<${Shell} key=${now.who.id} who=${now.who} />`
    : html`<${SignIn} ...${now} />`;
}

mount(html`<${Console} />`);
startSession();

// Bans a link from new routes, or allows it again.

import { send } from "../core/api.js";
import { html } from "../core/html.js";
import { useAction } from "../core/live.js";
import { Failure } from "./basics.js";

export function LinkBan({ link, kind }) {
  const change = useAction(() => send("PATCH", `/links/${link.a}/${link.b}`, { banned: !link.banned }));
  const about = link.banned ? "Let new routes use this link" : "Leave this link out of all new routes";
  return html`
    <button class=${kind} title=${about} disabled=${change.busy} onClick=${() => change.run()}>
      ${link.banned ? "Allow" : "Ban"}
    </button>
    <${Failure} error=${change.error} />`;
}

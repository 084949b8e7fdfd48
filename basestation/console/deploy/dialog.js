// Shows what a deployment would do as things stand, and starts it once that is confirmed.

import { send } from "../core/api.js";
import { html, useEffect } from "../core/html.js";
import { useAction } from "../core/live.js";
import { Callout, Failure, Waiting } from "../parts/basics.js";
import { Dialog, Tick } from "../parts/forms.js";
import { Changes, Cost, DataWarning } from "./plan.js";

/** `body` names a point or an earlier deployment, as POST /deployments takes them. */
export function DeployDialog({ title, confirm, body, status, onStarted, onClose }) {
  const dryRun = useAction(() => send("POST", "/deployments", { ...body, dry_run: true }));
  const start = useAction(async (form) => {
    onStarted(await send("POST", "/deployments", { ...body, supersede: form.has("supersede") }));
  });
  useEffect(() => void dryRun.run(), []);
  const plan = dryRun.result;
  return html`
    <${Dialog} title=${title} confirm=${confirm} action=${start} ready=${Boolean(plan)} onClose=${onClose}>
      <${DataWarning} plan=${plan} />
      ${!plan && !dryRun.error && html`<${Waiting} what="what would change" />`}
      <${Failure} error=${dryRun.error} />
      ${
        plan &&
        html`
          <${Changes} before=${plan.before} after=${plan.after}><${Cost} plan=${plan} /><//>
          <p class="muted">Readings keep arriving while the nodes change over, one by one.</p>`
      }
      ${
        !status.gateway.connected &&
        html`
          <${Callout} tone="warning">The gateway is not connected. Nothing can be sent until it is back.<//>`
      }
      ${
        status.policy.mode !== "manual" &&
        html`
          <${Callout} tone="info">The policy is automatic, so the station may later replace these routes.<//>`
      }
      ${
        status.deployment?.state === "running" &&
        html`
          <${Tick} name="supersede" required label="Replace deployment ${status.deployment.id}, which is still
            under way" />`
      }
    <//>`;
}

// Starting, following and cancelling an optimisation.

import { send } from "../core/api.js";
import { percent } from "../core/format.js";
import { html } from "../core/html.js";
import { useAction } from "../core/live.js";
import { mayOperate } from "../core/session.js";
import { Callout, Failure } from "../parts/basics.js";
import { FloorField, floorInWords, floorOf } from "../parts/floor.js";
import { Dialog, Field, numberOrNull, Select } from "../parts/forms.js";

const MOST_PATHS = 4;

export function isActive(job) {
  return job?.state === "queued" || job?.state === "running";
}

export function OptimiseDialog({ status, onStarted, onClose }) {
  const start = useAction(async (form) => {
    const request = { seconds: numberOrNull(form.get("seconds")), paths: numberOrNull(form.get("paths")) };
    onStarted(await send("POST", "/optimisations", { ...request, min_delivery: floorOf(form) }));
  });
  const most = Math.min(MOST_PATHS, status.gateway.max_paths ?? MOST_PATHS);
  const counts = Array.from({ length: most }, (_, index) => [index + 1, index + 1]);
  const floor = status.policy.min_delivery;
  return html`
    <${Dialog} title="Optimise the routes" confirm="Start" action=${start} onClose=${onClose}>
      <p>
        The station searches for routes that suit today's links and batteries. The search itself sends nothing
        to the nodes.
      </p>
      ${
        status.policy.mode !== "manual" &&
        html`
          <${Callout} tone="info">The policy is automatic, so the station may deploy what it finds.<//>`
      }
      <${Field} label="Search time (seconds)" name="seconds" type="number" min="0.1" placeholder="The station's setting"
        hint="A large site gains from a minute or more." />
      <${Select} label="Paths for each sensor" name="paths"
        options=${[["", "The station's setting"], ...counts]}
        hint="More paths spread the load over more relays. That alone does not save a message whose path fails." />
      <${FloorField} placeholder=${floor ? `The policy's ${floorInWords(floor)}` : "No limit"}
        hint="This matters most for sensors with older firmware, which cannot try another way when a link fails." />
    <//>`;
}

function stageOf({ state, progress }) {
  if (state === "queued") return "waiting its turn";
  return progress ? `${percent(progress, 0)} done` : "starting";
}

export function JobProgress({ job }) {
  const cancel = useAction(() => send("POST", `/optimisations/${job.id}/cancel`));
  const button = html`
    <button disabled=${cancel.busy} onClick=${() => cancel.run()}>Cancel optimisation</button>`;
  return html`
    <${Callout} tone="busy" action=${mayOperate() && button}>
      <strong>Optimisation ${job.id} is ${stageOf(job)}.</strong> Reason: ${job.reason}.
      <progress aria-label="Optimisation" value=${job.progress} />
    <//>
    <${Failure} error=${cancel.error} />`;
}

// When to optimise even if nothing calls for it.

import { send } from "../core/api.js";
import { count, moment } from "../core/format.js";
import { html, useState } from "../core/html.js";
import { useAction, useResource } from "../core/live.js";
import { mayOperate } from "../core/session.js";
import { Card, Facts, Waiting } from "./basics.js";
import { Field, Form, Save, Select } from "./forms.js";

const HOUR_SECONDS = 3600;
const KINDS = [
  ["none", "Only when something changes"],
  ["interval", "At an interval"],
  ["cron", "At set times"],
];

export function ScheduleCard() {
  const { data, error } = useResource("/schedule", 10);
  const rule =
    data?.cron ?? (data?.interval_seconds && `every ${count(data.interval_seconds / HOUR_SECONDS, "hour")}`);
  return html`
    <${Card} title="Schedule" kind="stack">
      <p class="muted">
        The station optimises when links fail or drift. A schedule adds regular checks, and the policy still
        decides what is deployed.
      </p>
      ${
        data
          ? html`<${Facts}
            rows=${[["Schedule", rule || "none"], data.next_run && ["Next run", moment(data.next_run)]]} />`
          : html`<${Waiting} error=${error} what="the schedule" />`
      }
      ${data && mayOperate() && html`<${ScheduleForm} schedule=${data} />`}
    <//>`;
}

function ScheduleForm({ schedule: { cron, interval_seconds } }) {
  const [kind, setKind] = useState(cron ? "cron" : interval_seconds ? "interval" : "none");
  const save = useAction((form) =>
    send("PUT", "/schedule", {
      cron: form.get("cron"),
      interval_seconds: form.has("hours") ? form.get("hours") * HOUR_SECONDS : null,
    }),
  );
  return html`
    <${Form} action=${save}>
      <${Select} label="Optimise" options=${KINDS} initial=${kind}
        onChange=${(event) => setKind(event.target.value)} />
      ${
        kind === "interval" &&
        html`
          <${Field} label="Hours between runs" name="hours" type="number" required min="0.001" max=${366 * 24}
            initial=${interval_seconds ? interval_seconds / HOUR_SECONDS : 24} hint="168 is once a week." />`
      }
      ${
        kind === "cron" &&
        html`
          <${Field} label="Crontab line" name="cron" required initial=${cron ?? "0 3 * * mon"}
            hint="Minute, hour, day, month and weekday, in the station's time zone. “0 3 * * mon” is 03:00
            each
            Monday." />`
      }
      <${Save} action=${save} label="Save schedule" />
    <//>`;
}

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
  return html`
    <${Card} title="Schedule" kind="stack">
      <p class="muted">
        The station searches for better routes whenever links fail or change. A schedule adds regular
        searches. Whether it deploys what it finds depends on who chooses new routes.
      </p>
      ${
        data
          ? html`<${Facts}
            rows=${[
              ["Schedule", ruleText(data) ?? "none"],
              data.next_run && ["Next run", moment(data.next_run)],
            ]} />`
          : html`<${Waiting} error=${error} what="the schedule" />`
      }
      ${data && mayOperate() && html`<${ScheduleForm} schedule=${data} />`}
    <//>`;
}

function ScheduleForm({ schedule: { cron, interval_seconds } }) {
  const [kind, setKind] = useState(cron ? "cron" : interval_seconds ? "interval" : "none");
  const save = useAction((form) => send("PUT", "/schedule", ruleOf(form)));
  return html`
    <${Form} action=${save}>
      <${Select} label="Optimise" options=${KINDS} initial=${kind}
        onChange=${(event) => setKind(event.target.value)} />
      <${RuleFields} kind=${kind} schedule=${{ cron, interval_seconds }} />
      <${Save} action=${save} label="Save schedule" />
    <//>`;
}

/** The field that a schedule of this `kind` needs, which ruleOf reads back. */
export function RuleFields({ kind, schedule: { cron, interval_seconds } }) {
  return html`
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
    }`;
}

export function ruleOf(form) {
  return {
    cron: form.get("cron"),
    interval_seconds: form.has("hours") ? form.get("hours") * HOUR_SECONDS : null,
  };
}

export function ruleText({ cron, interval_seconds }) {
  return cron ?? (interval_seconds && `every ${count(interval_seconds / HOUR_SECONDS, "hour")}`);
}

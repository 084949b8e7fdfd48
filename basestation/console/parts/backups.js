// The backups that the station makes by itself.

import { send } from "../core/api.js";
import { count, figure, moment, sentence } from "../core/format.js";
import { html, useState } from "../core/html.js";
import { useAction, useResource } from "../core/live.js";
import { mayOperate } from "../core/session.js";
import { Callout, Card, Facts, Failure, Waiting } from "./basics.js";
import { Field, Form, Save, Select } from "./forms.js";
import { ruleOf, ruleText, RuleFields } from "./schedule.js";

const USUAL = { "0 3 * * *": "Every night at 03:00", "0 3 * * sun": "Every Sunday at 03:00" };
const KINDS = [
  ["none", "Only when asked"],
  ...Object.entries(USUAL),
  ["interval", "At an interval"],
  ["cron", "At other times"],
];

export function BackupsCard() {
  const { data, error } = useResource("/backups", 5);
  return html`
    <${Card} title="Backups" kind="stack">
      <p class="muted">
        A backup holds the readings, names, floor plans and keys. Backups on this computer's own disk are lost if
        that disk fails. To keep them on another, set <code>backup_dir</code> in the station's settings file.
      </p>
      ${data ? html`<${Backups} backups=${data} />` : html`<${Waiting} error=${error} what="the backups" />`}
    <//>`;
}

function Backups({ backups }) {
  const { cron, items, error, running, next_run, folder, keep } = backups;
  const start = useAction(() => send("POST", "/backups"));
  const megabytes = items.reduce((sum, { size_bytes }) => sum + size_bytes / 1e6, 0);
  return html`
    ${error && html`<${Callout} tone="error">The last backup failed. ${sentence(error)}<//>`}
    <${Facts} rows=${[
      ["Made", USUAL[cron] ?? ruleText(backups) ?? "only when asked"],
      ["Newest", items.length ? moment(items[0].created) : "none yet"],
      next_run && ["Next", moment(next_run)],
      ["Kept", `${count(items.length, "backup")} of at most ${keep}, in ${figure(megabytes)} MB`],
      ["Folder", html`<code>${folder}</code>`],
    ]} />
    ${
      mayOperate() &&
      html`
        <div>
          <button disabled=${running || start.busy} onClick=${() => start.run()}>
            ${running ? "Backing up…" : "Back up now"}
          </button>
        </div>
        <${Failure} error=${start.error} />
        <${BackupsForm} backups=${backups} />`
    }`;
}

function BackupsForm({ backups }) {
  const { cron, interval_seconds, keep } = backups;
  const [kind, setKind] = useState(
    USUAL[cron] ? cron : cron ? "cron" : interval_seconds ? "interval" : "none",
  );
  const save = useAction((form) =>
    send("PUT", "/backups/schedule", {
      ...(USUAL[kind] ? { cron: kind } : ruleOf(form)),
      keep: Number(form.get("keep")),
    }),
  );
  return html`
    <${Form} action=${save}>
      <${Select} label="When to back up" options=${KINDS} initial=${kind} hint="Times are in the station's time zone."
        onChange=${(event) => setKind(event.target.value)} />
      <${RuleFields} kind=${kind} schedule=${backups} />
      <${Field} label="Number to keep" name="keep" type="number" step="1" min="1" max="1000" required
        initial=${keep} hint="The oldest is deleted once a new one has been made." />
      <${Save} action=${save} label="Save backup settings" />
    <//>`;
}

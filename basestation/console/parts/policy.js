// Who decides on new routes: an operator, or the station by a rule.

import { send } from "../core/api.js";
import { html, useState } from "../core/html.js";
import { useAction } from "../core/live.js";
import { mayOperate } from "../core/session.js";
import { POLICIES, wordsFor } from "../core/words.js";
import { Callout, Card, Facts } from "./basics.js";
import { FLOOR_LABEL, FloorField, floorInWords, floorOf } from "./floor.js";
import { Field, Form, numberOrNull, Save, Tick } from "./forms.js";

const LIMITS = {
  "longest-life": ["max_fragility", "Most messages at risk each cycle"],
  "most-robust": ["min_lifetime_years", "Fewest years until a battery change"],
};

export function PolicyCard({ policy }) {
  const [limit, label] = LIMITS[policy.mode] ?? [];
  const facts = [
    ["Policy", wordsFor(POLICIES, policy.mode)[0]],
    limit && [label, policy[limit] ?? "no limit"],
    [FLOOR_LABEL, policy.min_delivery ? floorInWords(policy.min_delivery) : "no limit"],
  ];
  return html`
    <${Card} title="Who chooses new routes" kind="stack">
      ${mayOperate() ? html`<${PolicyForm} policy=${policy} />` : html`<${Facts} rows=${facts} />`}
    <//>`;
}

function PolicyForm({ policy }) {
  const [chosen, setChosen] = useState(null);
  const mode = chosen ?? policy.mode;
  const [limit, limitLabel] = LIMITS[mode] ?? [];
  const save = useAction((form) =>
    send("PUT", "/policy", {
      mode,
      min_delivery: floorOf(form),
      ...(limit && { [limit]: numberOrNull(form.get(limit)) }),
    }),
  );
  const option = ([value, [label, hint]]) => html`
    <${Tick} type="radio" name="mode" label=${label} hint=${hint} checked=${value === mode}
      onInput=${() => setChosen(value)} />`;
  return html`
    <${Form} action=${save}>
      ${Object.entries(POLICIES).map(option)}
      ${
        limit &&
        html`<${Field} key=${limit} label=${limitLabel} name=${limit} type="number" min="0" placeholder="No
          limit" initial=${policy[limit]} />`
      }
      <${FloorField} placeholder="No limit" initial=${policy.min_delivery}
        hint="The station looks for routes that deliver at least this much." />
      ${
        mode !== "manual" &&
        mode !== policy.mode &&
        html`
          <${Callout} tone="info">When you save, the station searches for routes and deploys them without asking.<//>`
      }
      <${Save} action=${save} label="Save policy" />
    <//>`;
}

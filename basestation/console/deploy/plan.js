// What some routes would change, and what sending them would cost.

import { count, delivered, figure, life, percent, sentence, YEAR_DAYS } from "../core/format.js";
import { html } from "../core/html.js";
import { Callout } from "../parts/basics.js";

// Changes smaller than these are lost in the rounding of the figures shown.
const SAME_YEARS = 1 / YEAR_DAYS;
const SAME_PART_OF_RISK = 0.005;
const SAME_DELIVERY = 0.0005;

export function DataWarning({ plan }) {
  if (!plan?.warning) return null;
  return html`<${Callout} tone="warning"><strong>${sentence(plan.warning)}</strong><//>`;
}

/** `before` is null if there is nothing to compare with. */
export function Changes({ before, after, children }) {
  const longer =
    before?.lifetime_years != null && after.lifetime_years != null
      ? after.lifetime_years - before.lifetime_years
      : null;
  const safer = before?.fragility ? 1 - after.fragility / before.fragility : null;
  const surer = before ? after.delivery - before.delivery : null;
  return html`
    <dl class="changes">
      <${Change} name="First battery change in" show=${(figures) => life(figures.lifetime_years)}
        ...${{ before, after }} gain=${longer} least=${SAME_YEARS} words=${["later", "sooner"]}
        size=${life} />
      <${Change} name="Messages at risk" show=${(figures) => figure(figures.fragility)}
        ...${{ before, after }} gain=${safer} least=${SAME_PART_OF_RISK} words=${["fewer", "more"]}
        size=${(part) => percent(part, 0)} />
      <${Change} name="Messages arriving" show=${(figures) => delivered(figures.delivery)}
        ...${{ before, after }} gain=${surer} least=${SAME_DELIVERY} words=${["more", "fewer"]}
        size=${(part) => `${(part * 1000).toFixed(0)} in 1,000`} />
      ${children}
    </dl>`;
}

function Change({ name, show, before, after, gain, least, words, size }) {
  let verdict = before && `Now ${show(before)}`;
  if (gain !== null && Math.abs(gain) < least) verdict = "Much as now";
  else if (gain !== null) {
    verdict = html`
      <b class=${gain > 0 ? "good" : "warning"}>${size(Math.abs(gain))} ${words[gain > 0 ? 0 : 1]}</b>
      · now ${show(before)}`;
  }
  return html`<div><dt>${name}</dt><dd><strong>${show(after)}</strong>${verdict}</dd></div>`;
}

export function Cost({ plan }) {
  const days = plan.cost_days
    ? `, or up to ${count(Number(plan.cost_days.toPrecision(2)), "day")} of life`
    : "";
  return html`
    <div>
      <dt>Nodes to update</dt>
      <dd>
        <strong>${figure(plan.changed)} of ${figure(plan.nodes)}</strong>
        ${plan.changed ? `Costs ${figure(plan.cost_mah)} mAh${days}` : "They already hold these routes"}
      </dd>
    </div>`;
}

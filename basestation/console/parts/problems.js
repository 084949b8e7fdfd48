// A node's standing problems: the cause, the evidence and what to do.

import { moment } from "../core/format.js";
import { html } from "../core/html.js";
import { useResource } from "../core/live.js";
import { Callout } from "./basics.js";

export function Problems({ node }) {
  const all = useResource(node.problems.length > 0 && "/problems", 10).data?.items ?? [];
  const show = ({ key, level, cause, evidence, advice, since }) => html`
    <${Callout} key=${key} tone=${level}>
      <strong>${cause}</strong> ${evidence} ${advice} <span class="muted">Since ${moment(since)}.</span>
    <//>`;
  return all.filter(({ key }) => node.problems.includes(key)).map(show);
}

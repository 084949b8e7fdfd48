// One link: how well it works, and what depends on it.

import { count, figure, percent } from "../core/format.js";
import { html } from "../core/html.js";
import { useResource } from "../core/live.js";
import { linkId } from "../core/mesh.js";
import { mayOperate } from "../core/session.js";
import { LINK_STATES } from "../core/words.js";
import { Empty, Facts, NodeNames, State, Waiting } from "../parts/basics.js";
import { LinkBan } from "../parts/link-ban.js";
import { Trend } from "../parts/trend.js";
import { lossSamples, Panel, WhatIf } from "./details.js";

export function LinkPanel({ id, nodes, links }) {
  const ends = id.split("-");
  const link = links.data?.find(({ a, b }) => linkId(a, b) === linkId(...ends));
  const history = useResource(link && `/nodes/${link.b}/history`, 60).data;
  const title = ends.map(nodes.name).join(" – ");
  if (!links.data)
    return html`<${Panel} title=${title}><${Waiting} error=${links.error} what="this link" /><//>`;
  if (!link)
    return html`
      <${Panel} title=${title}><${Empty} title="There is no such link">Pick one on the map.<//><//>`;
  return html`
    <${Panel} title=${title}>
      <div class="row">
        <${State} states=${LINK_STATES} state=${link.state} /><code>${id}</code>
        ${mayOperate() && html`<${LinkBan} link=${link} kind="slim push" />`}
      </div>
      <${Facts} rows=${[
        ["Between", html`<${NodeNames} nodes=${nodes} ids=${ends} />`],
        ["Carries", `${count(link.load, "message")} a cycle`],
        ["Loses", percent(link.failure)],
        link.state !== "down" && [
          "Likely range",
          `${percent(link.failure_low)} to ${percent(link.failure_high)}`,
        ],
        ["Measured over", `${figure(Math.round(link.samples))} messages`],
      ]} />
      ${
        history &&
        html`<${Trend} title="Messages lost" samples=${lossSamples(history, link.a)} format=${percent} />`
      }
      <h3>${link.state === "down" ? "While it is down" : "If it failed"}</h3>
      <${WhatIf} nodes=${nodes} part="link=${id}" />
    <//>`;
}

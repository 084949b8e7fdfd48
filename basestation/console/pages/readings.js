import { html, useState } from "../core/html.js";
import { useResource } from "../core/live.js";
import { useNodes } from "../core/mesh.js";
import { href } from "../core/router.js";
import { mayOperate } from "../core/session.js";
import { Heading, Waiting } from "../parts/basics.js";
import { CurrentValues } from "../readings/current.js";
import { ChannelsDialog, ExportDialog } from "../readings/dialogs.js";
import { SensorHistory, useSpan } from "../readings/history.js";

export function ReadingsPage({ status, query }) {
  const { node } = query;
  const nodes = useNodes();
  const { data: channels, error } = useResource("/channels", 30);
  const span = useSpan(query, status.time);
  const [dialog, setDialog] = useState(null);
  const close = () => setDialog(null);
  const about = node
    ? html`<a href=${href("readings")}>All sensors</a> ·
      <a href=${href("map", { node })}>Its battery and paths</a>`
    : "What each sensor reads now. Pick one to see its history.";
  const current = channels
    ? html`<${CurrentValues} channels=${channels.items} now=${status.time} />`
    : html`<${Waiting} error=${error} what="the readings" />`;
  return html`
    <${Heading} title=${node ? html`<bdi>${nodes.name(node)}</bdi>` : "Readings"} about=${about}>
      ${mayOperate() && channels && html`<button onClick=${() => setDialog("channels")}>Channels…</button>`}
      <button onClick=${() => setDialog("export")}>Export…</button>
    <//>
    ${node ? html`<${SensorHistory} node=${node} span=${span} />` : current}
    ${dialog === "channels" && html`<${ChannelsDialog} channels=${channels.items} onClose=${close} />`}
    ${
      dialog === "export" &&
      html`<${ExportDialog} node=${node} name=${nodes.name(node)} span=${span}
        now=${status.time} onClose=${close} />`
    }`;
}

// Replaces a sensor by another board, or removes it for good.

import { send } from "../core/api.js";
import { ago, count, titleOf } from "../core/format.js";
import { html, useState } from "../core/html.js";
import { useAction } from "../core/live.js";
import { go, href } from "../core/router.js";
import { Callout } from "./basics.js";
import { Dialog, Field, Select } from "./forms.js";

const UNLISTED = "unlisted";

function Dependants({ ids }) {
  if (!ids.length) return null;
  return html`
    <${Callout} tone="warning">
      The routes of ${count(ids.length, "sensor")} still go through the old board.
      Unless the station chooses routes by itself, <a href=${href("routes")}>optimise and deploy</a> new ones.
    <//>`;
}

export function ReplaceDialog({ node: latest, nodes, now, onClose }) {
  const [node] = useState(latest);
  const [picked, setPicked] = useState("");
  const isInUse = (other) => Boolean(other?.name && !other.retired);
  // A new board has no name, and has sent the fewest packets.
  const [options] = useState(() =>
    nodes.data
      .filter((other) => other.id !== node.id && other.state !== "base")
      .sort((a, b) => isInUse(a) - isInUse(b) || a.retired - b.retired || a.received - b.received)
      .map(({ id, name, retired, last_heard }) => [
        id,
        `${id}${name ? ` (${name})` : ""}${retired ? ", retired" : ""}, heard ${ago(last_heard, now)}`,
      ]),
  );
  const other = nodes.byId.get(picked);
  const replace = useAction((form) =>
    send("POST", `/nodes/${node.id}/replacement`, { node: form.get("id") ?? picked, force: isInUse(other) }),
  );
  const { result } = replace;
  const outcome =
    result &&
    html`
      <p>
        Board <code>${result.node}</code> has taken over, and <code>${node.id}</code> is retired.
        ${!result.heard && " The new board has not been heard yet. It will appear once it is switched on."}
      </p>
      <${Dependants} ids=${result.dependants} />`;
  function close() {
    onClose();
    if (result?.heard) go("map", { node: result.node });
  }
  return html`
    <${Dialog} title="Replace ${titleOf(node)}" confirm="Replace it" action=${replace}
      ready=${Boolean(picked)}
      outcome=${outcome} onClose=${close}>
      <p>The new board takes over its name, its place, its target bands and its history.
        The old one is retired.</p>
      <${Select} label="New board" onChange=${(event) => setPicked(event.target.value)}
        options=${[["", "Pick one…"], ...options, [UNLISTED, "One that has not been heard yet"]]} />
      ${
        picked === UNLISTED &&
        html`<${Field} label="Its id" name="id" required pattern="[0-9a-fA-F]{4}" autocomplete="off"
          hint="Its radio address, as four hex digits, such as 002a." />`
      }
      ${
        isInUse(other) &&
        html`<${Callout} tone="warning">
          That board is in use as <bdi>${other.name}</bdi>. That sensor would disappear from the lists and charts.
        <//>`
      }
    <//>`;
}

export function RemoveDialog({ node: latest, onClose }) {
  const [node] = useState(latest);
  const remove = useAction(() => send("DELETE", `/nodes/${node.id}`));
  const outcome =
    remove.result && html`<p>It has been removed.</p><${Dependants} ids=${remove.result.dependants} />`;
  function close() {
    onClose();
    if (remove.done) go("nodes");
  }
  return html`
    <${Dialog} title="Remove ${titleOf(node)}" confirm="Remove it for good" action=${remove}
      outcome=${outcome}
      onClose=${close}>
      <p>
        It disappears from every list, map and chart, and its name and place are forgotten. Its past readings stay
        in the export of every sensor until they expire. Any more that it sends are not kept.
      </p>
      <p>If another board is to carry on its history, use Replace instead.</p>
    <//>`;
}

// A battery round: what is due before a day, on paper or on the phone that records each change.

import { count, day, figure, moment } from "../core/format.js";
import { html, useState } from "../core/html.js";
import { useResource } from "../core/live.js";
import { useNodes } from "../core/mesh.js";
import { href, pick } from "../core/router.js";
import { mayOperate } from "../core/session.js";
import { Badge, Card, Empty, Heading, Waiting } from "../parts/basics.js";
import { Download } from "../parts/download.js";
import { NewBatteryDialog } from "../parts/new-battery.js";

const WHY = {
  due: ({ due }) => `Due ${day(due)}`,
  silent: () => "Silent: its battery may be flat",
  unknown: () => "No forecast: its battery's size is not known",
  changed: ({ battery_swapped }) => `Changed ${moment(battery_swapped)}`,
};

const sizeOf = ({ battery_mah }) => (battery_mah ? `${figure(battery_mah)} mAh` : "unknown size");

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return [...groups];
}

export function BatteriesPage({ query }) {
  const search = query.before ? `?before=${query.before}` : "";
  const { data, error, previous } = useResource(`/batteries${search}`, 10);
  const [changing, setChanging] = useState(null);
  const choose = ({ target }) => target.value && target.validity.valid && pick({ before: target.value });
  return html`
    <${Heading} title="Batteries" about="Pick the day of your next round. Change these batteries now, and none should run out before then.">
      <button onClick=${() => print()}>Print</button>
      <${Download} path="/batteries.csv${search}" filename="batteries.csv">Download CSV<//>
    <//>
    ${
      (data || previous || query.before) &&
      html`
        <label class="field next-round">
          <span>Next round</span>
          <input type="date" min="2000-01-01" max="9999-12-31"
            defaultValue=${query.before ?? (data ?? previous).before} onChange=${choose} />
        </label>`
    }
    ${
      data
        ? html`<${Round} round=${data} onChange=${setChanging} />`
        : html`<${Waiting} error=${error} what="the batteries" />`
    }
    ${changing && html`<${NewBatteryDialog} node=${changing} onClose=${() => setChanging(null)} />`}`;
}

function Round({ round: { before, items }, onChange }) {
  const nodes = useNodes();
  const stop = (each) => html`
    <${Stop} key=${each.node} stop=${each} isSilent=${nodes.byId.get(each.node)?.stale} onChange=${onChange} />`;
  const left = items.filter(({ reason }) => reason !== "changed");
  const sizes = grouped(left, sizeOf).map(([size, { length }]) => `${length} of ${size}`);
  const floors = grouped(items, ({ pin }) => pin?.floor_name);
  const floor = ([name, stops]) => html`
    <${Card} key=${name} title=${name ?? (floors.length > 1 ? "On no floor plan" : "Sensors")}>
      <ul class="list round">
        ${stops.map(stop)}
      </ul>
    <//>`;
  return html`
    ${
      left.length
        ? html`<p role="status">
            <strong>${count(left.length, "sensor")} to visit</strong>, so that all last until ${day(before)}.
            Batteries to take: ${sizes.join(", ")}.</p>`
        : html`<${Empty} title="No battery is due before ${day(before)}">Pick a later day to look further ahead.<//>`
    }
    ${floors.map(floor)}`;
}

function Stop({ stop, isSilent, onChange }) {
  const { node: id, name, pin, reason, charge_percent, battery_mah } = stop;
  const charge = charge_percent !== null && reason !== "changed" && `${charge_percent}% left`;
  const facts = [WHY[reason]?.(stop), charge, battery_mah && sizeOf(stop), name && `id ${id}`];
  return html`
    <li class=${reason === "changed" ? "done" : ""}>
      <div>
        <a href=${href(pin ? "floors" : "map", { node: id })}><bdi>${name ?? `Node ${id}`}</bdi></a>
        <small>${facts.filter(Boolean).join(" · ")}</small>
      </div>
      ${
        reason === "changed"
          ? html`<${Badge} tone=${isSilent ? "warning" : "good"}>${isSilent ? "Not heard yet" : "Done"}<//>`
          : mayOperate() &&
            html`<button aria-label="New battery in ${name ?? id}"
              onClick=${() => onChange({ id, name, battery_mah })}>New battery…</button>`
      }
    </li>`;
}

// The latest value of each channel, a row to each sensor.

import { ago, NONE } from "../core/format.js";
import { html } from "../core/html.js";
import { useResource } from "../core/live.js";
import { href } from "../core/router.js";
import { Badge, Empty, Waiting } from "../parts/basics.js";
import { Table } from "../parts/table.js";
import { amount, bandInWords, hasLimits, rounded } from "./words.js";

const SIDES = { below: "Low", above: "High" };
const DOUBT = "This value cannot be true, or two boards share one address. It is left out of charts.";
const FILTERS = [
  ["Outside their band", (sensor) => sensor.values.some((value) => value.outside)],
  ["Old or in doubt", ({ values }) => !values.length || values.some((value) => value.stale || value.doubt)],
];

const nameOf = (sensor) => sensor.name ?? sensor.node;
const timeOf = ({ values }) =>
  values.length ? Math.max(...values.map(({ time }) => Date.parse(time))) : null;

export function CurrentValues({ channels, now }) {
  const { data, error } = useResource("/readings/current", 10);
  if (!data) return html`<${Waiting} error=${error} what="the readings" />`;
  const sent = new Set(data.items.flatMap(({ values }) => values.map((value) => value.channel)));
  const columns = [
    {
      title: "Sensor",
      value: nameOf,
      show: (sensor) => html`
        <a href=${href("readings", { node: sensor.node })}><bdi>${nameOf(sensor)}</bdi></a>
        <small><bdi>${sensor.floor}</bdi></small>`,
    },
    ...channels.filter(({ number }) => sent.has(number)).map((channel) => channelColumn(channel, now)),
    {
      title: "Taken",
      numeric: true,
      minor: true,
      value: timeOf,
      show: (sensor) => ago(timeOf(sensor) && new Date(timeOf(sensor)).toISOString(), now),
    },
  ];
  const empty = html`
    <${Empty} title="No readings yet">Connect the gateway and switch the sensors on.<//>`;
  // The table remembers a sort by its column's place, so it starts afresh when the columns change.
  return html`
    <${Table} key=${columns.length} noun="sensors" columns=${columns} rows=${data.items} filters=${FILTERS}
      rowKey=${(sensor) => sensor.node} searchText=${(sensor) => `${sensor.node} ${sensor.floor ?? ""}`}
      empty=${empty} />`;
}

function channelColumn({ number, name, unit }, now) {
  const of = (sensor) => sensor.values.find((value) => value.channel === number);
  function show(sensor) {
    const latest = of(sensor);
    if (!latest) return NONE;
    if (latest.doubt)
      return html`<span title=${DOUBT}><${Badge} tone="warning">In doubt<//></span><small>${amount(latest.value, unit)}</small>`;
    return html`
      <span class="value ${latest.stale ? "muted" : ""}">
        ${latest.outside && html`<${Badge} tone="error">${SIDES[latest.outside]}<//>`}
        <strong>${amount(rounded(latest.value, latest.band), unit)}</strong>
      </span>
      ${latest.stale && html`<small>Old: ${ago(latest.time, now)}</small>`}
      ${
        hasLimits(latest.band) && html`<small class="minor">Target ${bandInWords(latest.band, unit)}</small>`
      }`;
  }
  return {
    title: name,
    numeric: true,
    value: (sensor) => (of(sensor)?.doubt ? null : of(sensor)?.value),
    show,
  };
}

// Target bands, channels' names and units, and the export to a spreadsheet.

import { download, send } from "../core/api.js";
import { moment } from "../core/format.js";
import { html, useState } from "../core/html.js";
import { useAction, useResource } from "../core/live.js";
import { Dialog, Field, numberOrNull, Select, Tick } from "../parts/forms.js";
import { bandInWords, browserZone } from "./words.js";

// The protocol fixes their units.
const STANDARD_CHANNELS = [1, 2];
// The single reports of a chart that starts longer ago may have expired, so its export is by the hour.
const RECENT_SECONDS = 32 * 86400;

const bandOf = (form) => ({ low: numberOrNull(form.get("low")), high: numberOrNull(form.get("high")) });

function Limits({ band, unit, ...input }) {
  const inUnit = unit ? ` (${unit})` : "";
  return html`
    <div class="fields">
      <${Field} label="Low limit${inUnit}" name="low" type="number" initial=${band.low} ...${input} />
      <${Field} label="High limit${inUnit}" name="high" type="number" initial=${band.high} ...${input} />
    </div>`;
}

export function BandDialog({ node, curve: { channel, band, own_band }, onClose }) {
  const [own, setOwn] = useState(own_band || bandInWords(channel.band) === "none");
  const path = `/nodes/${node}/bands/${channel.number}`;
  const save = useAction((form) => (own ? send("PUT", path, bandOf(form)) : send("DELETE", path)));
  return html`
    <${Dialog} title="Target band for ${channel.name}" confirm="Save" action=${save} onClose=${onClose}>
      <${Tick} type="radio" name="whose" label="Use the site's band" initial=${!own}
        onChange=${() => setOwn(false)}
        hint="It is ${bandInWords(channel.band, channel.unit)}. Set it under Readings, with Channels." />
      <${Tick} type="radio" name="whose" label="Give this sensor its own" initial=${own}
        onChange=${() => setOwn(true)}
        hint="Leave a box empty for no limit on that side." />
      <${Limits} band=${band} unit=${channel.unit} disabled=${!own} />
    <//>`;
}

export function ChannelsDialog({ channels, onClose }) {
  const [number, setNumber] = useState(channels[0].number);
  const channel = channels.find((each) => each.number === number);
  const save = useAction((form) => {
    const [name, unit] = ["name", "unit"].map((field) => form.get(field).trim() || null);
    return send("PATCH", `/channels/${number}`, { name, unit, band: bandOf(form) });
  });
  return html`
    <${Dialog} title="Channels" confirm="Save" action=${save} onClose=${onClose}>
      <p>A channel is one thing that sensors measure.
        Its limits set the target band, the range in which readings should stay. They apply to every sensor
        that has no band of its own.</p>
      <${Select} label="Channel"
        options=${channels.map((each) => [each.number, `${each.number}: ${each.name}`])}
        onChange=${(event) => setNumber(Number(event.target.value))} />
      <div class="stack" key=${number}>
        <div class="fields">
          <${Field} label="Name" name="name" maxlength="60" initial=${channel.name} autocomplete="off" />
          <${Field} label="Unit" name="unit" maxlength="20" initial=${channel.unit} autocomplete="off"
            readonly=${STANDARD_CHANNELS.includes(number)} />
        </div>
        <${Limits} band=${channel.band} />
      </div>
    <//>`;
}

function localDate(seconds) {
  const time = new Date(seconds * 1000);
  return new Date(time - time.getTimezoneOffset() * 60_000).toISOString().slice(0, 10);
}

export function ExportDialog({ node, name, span, now, onClose }) {
  const [dates] = useState([span.since, span.until ?? Date.parse(now) / 1000].map(localDate));
  const save = useAction((form) => {
    const [first, last] = [form.get("first"), form.get("last")];
    if (first > last) throw new Error("The first day must not be after the last.");
    const [since, until] = [first, last].map((date) => new Date(`${date}T00:00`));
    until.setDate(until.getDate() + 1);
    const query = new URLSearchParams({
      since: since.toISOString(),
      until: until.toISOString(),
      zone: browserZone,
      step: form.get("step"),
      decimal: form.get("decimal"),
      ...(node && { node }),
    });
    return download(
      `/readings/spreadsheet.csv?${query}`,
      `readings-${node ? `${node}-` : ""}${first}-to-${last}.csv`,
    );
  });
  const [oldest] = useResource("/readings?after=0&limit=1", 0).data?.items ?? [];
  const kept = oldest ? `Single reports go back to ${moment(oldest.time)}. ` : "";
  const steps = [
    ["report", "Every report"],
    ["hour", "Every hour: mean, lowest and highest"],
  ];
  const decimals = [
    ["point", "21.5"],
    ["comma", "21,5"],
  ];
  return html`
    <${Dialog} title="Export to a spreadsheet" confirm=${save.busy ? "Fetching…" : "Download"} action=${save}
      onClose=${onClose}>
      <p>The readings of ${node ? html`<bdi>${name}</bdi>` : "every sensor"},
        with times in ${browserZone}.</p>
      <div class="fields">
        <${Field} label="First day" name="first" type="date" required initial=${dates[0]} />
        <${Field} label="Last day" name="last" type="date" required initial=${dates[1]} />
      </div>
      <${Select} label="A row for" name="step" options=${steps}
        initial=${Date.parse(now) / 1000 - span.since > RECENT_SECONDS ? "hour" : "report"}
        hint="${kept}For earlier days choose every hour, as hours are kept for longer." />
      <${Select} label="Your spreadsheet writes numbers as" name="decimal" options=${decimals}
        initial=${(0.5).toLocaleString().includes(",") ? "comma" : "point"} />
    <//>`;
}

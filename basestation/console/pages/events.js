import { moment } from "../core/format.js";
import { useHistory } from "../core/history.js";
import { html } from "../core/html.js";
import { LEVELS } from "../core/words.js";
import { Empty, Heading, Waiting } from "../parts/basics.js";
import { stateColumn, stateFilters, Table } from "../parts/table.js";

const COLUMNS = [
  {
    title: "When",
    value: ({ id }) => id,
    show: ({ time }) => html`<time datetime=${time} title=${time}>${moment(time)}</time>`,
  },
  stateColumn(LEVELS, "level", "Level"),
  { title: "What happened", value: ({ message }) => message },
  { title: "By", minor: true, value: ({ actor }) => actor },
];

export function EventsPage() {
  const { data, error, older } = useHistory("/events");
  const empty = html`<${Empty} title="Nothing has happened yet">Events appear here as they happen.<//>`;
  return html`
    <${Heading} title="Events" about="What happened, who decided it and why." />
    ${
      data
        ? html`<${Table} noun="events" columns=${COLUMNS} rows=${data.items} rowKey=${({ id }) => id}
          empty=${empty}
          searchText=${({ kind, time }) => `${kind} ${moment(time)}`} filters=${stateFilters(LEVELS, "level")}
          older=${data.next !== null && older} />`
        : html`<${Waiting} error=${error} what="the events" />`
    }`;
}

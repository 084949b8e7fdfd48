import { moment } from "../core/format.js";
import { useHistory } from "../core/history.js";
import { html } from "../core/html.js";
import { useNodes } from "../core/mesh.js";
import { href } from "../core/router.js";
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
  {
    title: "What happened",
    value: ({ message }) => message,
    show: ({ message, actor }) =>
      html`${message}${actor !== "station" && html`<small class="on-phone">By <bdi>${actor}</bdi></small>`}`,
  },
  { title: "By", minor: true, value: ({ actor }) => actor },
];

export function EventsPage({ query }) {
  return html`<${Events} key=${query.node} node=${query.node} />`;
}

function Events({ node }) {
  const { data, error, older } = useHistory("/events", node ? `&node=${encodeURIComponent(node)}` : "");
  const nodes = useNodes();
  // So that a name also finds what was logged before the node had it.
  const namesOf = ({ nodes: ids = [], links = [] }) => [...ids, ...links.flat()].map(nodes.name).join(" ");
  const empty = html`<${Empty} title="Nothing has happened yet">Events appear here as they happen.<//>`;
  return html`
    <${Heading} title="Events" about="What happened, who decided it and why.">
      ${node && html`<span>Only about <bdi>${nodes.name(node)}</bdi>.</span><a href=${href("events")}>Show all</a>`}
    <//>
    ${
      data
        ? html`<${Table} noun="events" columns=${COLUMNS} rows=${data.items} rowKey=${({ id }) => id}
          empty=${empty}
          searchText=${({ kind, time, details }) => `${kind} ${moment(time)} ${namesOf(details)}`}
          filters=${stateFilters(LEVELS, "level")}
          older=${data.next !== null && older} />`
        : html`<${Waiting} error=${error} what="the events" />`
    }`;
}

// A table that sorts and filters every row, and draws one page of them.
//
// A column has a `title` and a `value` of a row, by which it sorts and is searched. `show` draws the cell if
// the value will not do, `numeric` aligns it right, and `minor` hides it on a phone. A filter is a label and
// a test of a row, and `filter` is the label of one to start with.

import { figure } from "../core/format.js";
import { html, useMemo, useState } from "../core/html.js";
import { wordsFor } from "../core/words.js";
import { Empty, Failure, State } from "./basics.js";

const PAGE_ROWS = 50;
const collator = new Intl.Collator("en", { numeric: true });

export function Table({ noun, columns, rows, rowKey, filters = [], filter = "", searchText, older, empty }) {
  const [view, setView] = useState({ search: "", filter, sort: null, descending: false, page: 0 });
  const change = (fields) => setView({ ...view, page: 0, ...fields });
  const sorted = useMemo(
    () => (view.sort === null ? rows : sortedBy(rows, columns[view.sort].value, view.descending)),
    [rows, view.sort, view.descending],
  );
  const matching = useMemo(() => {
    const test = filters.find(([label]) => label === view.filter)?.[1];
    const words = view.search.toLowerCase().split(/\s+/).filter(Boolean);
    const found = (row) => {
      const texts = columns.filter((column) => !column.numeric).map((column) => column.value(row));
      const text = [...texts, searchText?.(row)].join(" ").toLowerCase();
      return words.every((word) => text.includes(word));
    };
    return sorted.filter((row) => (!test || test(row)) && (!words.length || found(row)));
  }, [sorted, view.search, view.filter]);
  if (!rows.length) return html`<div class="card">${empty}</div>`;

  const lastPage = Math.max(0, Math.ceil(matching.length / PAGE_ROWS) - 1);
  const page = Math.min(view.page, lastPage);
  const shown = matching.slice(page * PAGE_ROWS, (page + 1) * PAGE_ROWS);
  const head = (column, index) => {
    const order = view.descending ? "descending" : "ascending";
    const sort = () => change({ sort: index, descending: view.sort === index && !view.descending });
    return html`
      <th scope="col" class=${classOf(column)} aria-sort=${view.sort === index ? order : undefined}>
        ${
          column.value
            ? html`<button onClick=${sort}>${column.title}</button>`
            : html`<span class="unseen">${column.title}</span>`
        }
      </th>`;
  };
  const cell = (row, column) => html`<td class=${classOf(column)}>${(column.show ?? column.value)(row)}</td>`;
  return html`
    <div class="card flush">
      <div class="toolbar">
        <input type="search" placeholder="Search ${noun}" aria-label="Search ${noun}" value=${view.search}
          onInput=${(event) => change({ search: event.target.value })} />
        ${
          filters.length > 0 &&
          html`
            <select aria-label="Show" value=${view.filter}
              onChange=${(event) => change({ filter: event.target.value })}>
              <option value="">All ${noun}</option>
              ${filters.map(([label]) => html`<option value=${label}>${label}</option>`)}
            </select>`
        }
        <span class="muted" role="status">${figure(matching.length)} of
          ${figure(rows.length)}${older && " loaded"}</span>
      </div>
      <div class="scroller">
        <table aria-label=${noun}>
          <thead><tr>${columns.map(head)}</tr></thead>
          <tbody>${shown.map(
            (row) => html`
              <tr key=${rowKey(row)}>${columns.map((column) => cell(row, column))}</tr>`,
          )}</tbody>
        </table>
      </div>
      ${!shown.length && html`<${Empty} title="Nothing matches">Try fewer words, or show all ${noun}.<//>`}
      ${
        (lastPage > 0 || older) &&
        html`
          <div class="toolbar">
            <button disabled=${page === 0} onClick=${() => change({ page: page - 1 })}>Previous</button>
            <button disabled=${page === lastPage} onClick=${() => change({ page: page + 1 })}>Next</button>
            ${
              older &&
              html`<button disabled=${older.busy} onClick=${() => older.run()}>Load older ${noun}</button>`
            }
            <${Failure} error=${older?.error} />
            <span class="muted">Page ${page + 1} of ${lastPage + 1}</span>
          </div>`
      }
    </div>`;
}

export function stateColumn(states, field = "state", title = "State") {
  return {
    title,
    value: (row) => wordsFor(states, row[field])[0],
    show: (row) => html`<${State} states=${states} state=${row[field]} />`,
  };
}

export function stateFilters(states, field = "state") {
  return Object.entries(states).map(([state, [label]]) => [label, (row) => row[field] === state]);
}

/** `value` is a field's name or a function of the row. */
export function numberColumn(title, value, format, more) {
  const of = typeof value === "string" ? (row) => row[value] : value;
  return { title, numeric: true, value: of, show: (row) => format(of(row)), ...more };
}

function classOf(column) {
  return `${column.numeric ? "numeric" : ""} ${column.minor ? "minor" : ""}`;
}

/** Rows with no value come last either way. */
function sortedBy(rows, value, descending) {
  const sign = descending ? -1 : 1;
  return rows
    .map((row) => [value(row), row])
    .sort(([a], [b]) => {
      if (a == null || b == null) return (a == null) - (b == null);
      return sign * (typeof a === "string" ? collator.compare(a, b) : a - b);
    })
    .map(([, row]) => row);
}

// JSON schemas as tables of fields.

import { html } from "../core/html.js";

const LIMITS = {
  minimum: "at least",
  exclusiveMinimum: "above",
  maximum: "at most",
  exclusiveMaximum: "below",
  maxLength: "longest",
  pattern: "matches",
};

/** Docstrings mark code with backticks. */
export function Prose({ text = "" }) {
  return text.split("`").map((part, index) => (index % 2 ? html`<code>${part}</code>` : part));
}

export function Type({ schema = {} }) {
  const of = (inner) => html`<${Type} schema=${inner} />`;
  const joined = (parts, word) => parts.map((part, index) => html`${index ? word : ""}${part}`);
  if (schema.$ref) {
    const name = schema.$ref.split("/").at(-1);
    return html`<a href="#schema-${name}">${name}</a>`;
  }
  if (schema.anyOf) return joined(schema.anyOf.map(of), " or ");
  const values = schema.enum ?? ("const" in schema && [schema.const]);
  if (values)
    return joined(
      values.map((value) => html`<code>${JSON.stringify(value)}</code>`),
      ", ",
    );
  if (schema.prefixItems) return html`[${joined(schema.prefixItems.map(of), ", ")}]`;
  if (schema.type === "array") return html`list of ${of(schema.items)}`;
  if (schema.additionalProperties instanceof Object) return html`map of ${of(schema.additionalProperties)}`;
  if (schema.properties) return `form of ${Object.keys(schema.properties).join(", ")}`;
  return schema.format ?? schema.type ?? "anything";
}

export function fieldsOf(schema) {
  return Object.entries(schema.properties ?? {}).map(([name, field]) => ({
    name,
    schema: field,
    required: schema.required?.includes(name),
  }));
}

/** A field has the shape of an OpenAPI parameter. */
export function Fields({ fields }) {
  const row = ({ name, schema, required, description, in: place }) => html`
    <tr>
      <td>
        <code>${name}</code><small>${[place, required && "required"].filter(Boolean).join(", ")}</small>
      </td>
      <td><${Type} schema=${schema} /></td>
      <td><${Prose} text=${description ?? schema.description} /><small>${limitsOf(schema)}</small></td>
    </tr>`;
  return html`
    <div class="scroller">
      <table>
        <thead><tr><th>Name</th><th>Type</th><th>Meaning</th></tr></thead>
        <tbody>${fields.map(row)}</tbody>
      </table>
    </div>`;
}

function limitsOf(schema) {
  const all = Object.assign({}, ...(schema.anyOf ?? []), schema);
  const limits = Object.keys(LIMITS)
    .filter((name) => name in all && all[name] !== Number.MAX_SAFE_INTEGER)
    .map((name) => `${LIMITS[name]} ${all[name]}`);
  if (schema.default != null) limits.unshift(`default ${JSON.stringify(schema.default)}`);
  return limits.join(", ");
}

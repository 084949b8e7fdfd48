// The API's reference page, drawn from the station's own OpenAPI document.

import { html, mount } from "../core/html.js";
import { Empty, Heading } from "../parts/basics.js";
import { Brand } from "../parts/icons.js";
import { Fields, fieldsOf, Prose, Type } from "./schema.js";

function Reference({ api }) {
  const operations = Object.entries(api.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      ...operation,
      path,
      method,
      tag: operation.tags?.[0] ?? "other",
    })),
  );
  const tags = [...new Set(operations.map(({ tag }) => tag))];
  const errors = Object.entries(Object.assign({}, ...operations.map(({ responses }) => responses))).filter(
    ([code]) => code >= 400,
  );
  const { schemas } = api.components;
  const example = `curl -H "Authorization: Bearer $TOKEN" ${new URL("api/v1/status", location.href)}`;
  return html`
    <div class="shell reference">
      <header class="side">
        <${Brand} />
        <nav aria-label="Sections">${[...tags, "errors", "schemas"].map(
          (tag) => html`
            <a href="#${tag}">${tag}</a>`,
        )}</nav>
        <div class="account"><a href="./">Console</a><a href="openapi.json">openapi.json</a></div>
      </header>
      <main>
        <${Heading} title="API reference" about="Version ${api.info.version}. ${api.info.summary}" />
        <pre>${example}</pre>
        ${tags.map(
          (tag) => html`
            <h2 id=${tag}>${tag}</h2>
            <div class="card flush">
              ${operations
                .filter((each) => each.tag === tag)
                .map((each) => html`<${Operation} ...${each} schemas=${schemas} />`)}
            </div>`,
        )}
        <h2 id="errors">errors</h2>
        <div class="card stack">
          <p>
            Every error is a <a href="#schema-Problem">Problem</a> document (RFC 9457), whose
            <code>detail</code> gives the cause.
          </p>
          <ul>
            ${errors.map(([code, { description }]) => html`<li><code>${code}</code> ${description}</li>`)}
          </ul>
        </div>
        <h2 id="schemas">schemas</h2>
        <div class="card flush">${Object.entries(schemas).map(
          ([name, schema]) => html`
            <${Schema} name=${name} schema=${schema} />`,
        )}</div>
      </main>
    </div>`;
}

function Operation({
  method,
  path,
  operationId,
  summary,
  description,
  parameters,
  requestBody,
  responses,
  schemas,
}) {
  const content = (bodies = {}) =>
    Object.entries(bodies).map(([media, { schema }]) => {
      const named =
        schemas[
          (schema?.anyOf?.length === 2 && schema.anyOf[1].type === "null" ? schema.anyOf[0] : schema)?.$ref
            ?.split("/")
            .at(-1)
        ];
      return html`
        <p><code>${media}</code> ${schema && html`<${Type} schema=${schema} />`}</p>
        ${named?.properties && html`<${Fields} fields=${fieldsOf(named)} />`}`;
    });
  const answer = ([code, response]) =>
    html`<h3>${code}: ${response.description}</h3>${content(response.content)}`;
  return html`
    <details id=${operationId}>
      <summary>
        <b class="method ${method}">${method.toUpperCase()}</b><code>${path}</code><span
          class="muted">${summary}</span>
      </summary>
      <div class="stack">
        ${description && html`<p><${Prose} text=${description} /></p>`}
        ${parameters && html`<h3>Parameters</h3><${Fields} fields=${parameters} />`}
        ${requestBody && html`<h3>Body</h3>${content(requestBody.content)}`}
        ${Object.entries(responses)
          .filter(([code]) => code < 400)
          .map(answer)}
      </div>
    </details>`;
}

function Schema({ name, schema }) {
  return html`
    <details id="schema-${name}">
      <summary>
        <code>${name}</code><span class="muted"><${Prose} text=${schema.description} /></span>
      </summary>
      <div>${
        schema.properties
          ? html`<${Fields} fields=${fieldsOf(schema)} />`
          : html`
            <${Type} schema=${schema} />`
      }</div>
    </details>`;
}

function revealTarget() {
  const target = document.getElementById(location.hash.slice(1));
  if (target instanceof HTMLDetailsElement) target.open = true;
  target?.scrollIntoView();
}

const api = await fetch("openapi.json")
  .then((response) => (response.ok ? response.json() : null))
  .catch(() => null);
mount(
  api
    ? html`<${Reference} api=${api} />`
    : html`<${Empty} title="Could not load the reference">Check that the station is running, then
      reload.<//>`,
);
addEventListener("hashchange", revealTarget);
revealTarget();

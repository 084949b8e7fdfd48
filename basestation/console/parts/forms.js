// Forms and dialogs. Fields keep their own values until they are sent, so a refresh never undoes typing.

import { html, useLayoutEffect, useRef } from "../core/html.js";
import { Badge, Failure } from "./basics.js";

/** Runs `action` with the form's FormData. */
export function Form({ action, children }) {
  function submit(event) {
    event.preventDefault();
    action.run(new FormData(event.currentTarget));
  }
  const edited = () => (action.done || action.error) && action.reset();
  return html`<form class="stack" onSubmit=${submit} onInput=${edited}>${children}</form>`;
}

export function Field({ label, hint, initial, ...input }) {
  return html`
    <label class="field">
      <span>${label}</span>
      <input defaultValue=${initial ?? ""} step=${input.type === "number" ? "any" : undefined} ...${input} />
      ${hint && html`<small>${hint}</small>`}
    </label>`;
}

/** `options` are pairs of a value and a label. */
export function Select({ label, hint, options, initial, ...select }) {
  const ref = useRef();
  useLayoutEffect(() => {
    if (initial !== undefined) ref.current.value = initial;
  }, []);
  return html`
    <label class="field">
      <span>${label}</span>
      <select ref=${ref} ...${select}>${options.map(
        ([value, text]) => html`
          <option value=${value}>${text}</option>`,
      )}</select>
      ${hint && html`<small>${hint}</small>`}
    </label>`;
}

export function Tick({ label, hint, initial, type = "checkbox", ...input }) {
  return html`
    <label class="tick">
      <input type=${type} defaultChecked=${initial} ...${input} />
      <span>${label}${hint && html`<small>${hint}</small>`}</span>
    </label>`;
}

export function Save({ action, label }) {
  return html`
    <${Failure} error=${action.error} />
    <div class="row">
      <button disabled=${action.busy}>${label}</button>
      <span role="status">${action.done && html`<${Badge} tone="good">Saved<//>`}</span>
    </div>`;
}

export function numberOrNull(text) {
  return text ? Number(text) : null;
}

/** Asks before `action` runs. Then it closes, unless there is an `outcome` to show. */
export function Dialog({ title, confirm, action, ready = true, outcome, onClose, children }) {
  const ref = useRef();
  useLayoutEffect(() => ref.current.showModal(), []);
  useLayoutEffect(() => {
    if (action.done && !outcome) ref.current.close();
  }, [action.done]);
  return html`
    <dialog ref=${ref} aria-label=${title} onClose=${onClose}>
      <${Form} action=${action}>
        <h2>${title}</h2>
        ${outcome ?? children}
        <${Failure} error=${action.error} />
        <div class="row end">
          <button type="button" onClick=${() => ref.current.close()}>${outcome ? "Close" : "Cancel"}</button>
          ${!outcome && html`<button class="primary" disabled=${action.busy || !ready}>${confirm}</button>`}
        </div>
      <//>
    </dialog>`;
}

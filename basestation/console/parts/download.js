// A button that saves one of the API's answers as a file.

import { download } from "../core/api.js";
import { html } from "../core/html.js";
import { useAction } from "../core/live.js";
import { Failure } from "./basics.js";

export function Download({ path, filename, children }) {
  const save = useAction(() => download(path, filename));
  return html`
    <button disabled=${save.busy} onClick=${() => save.run()}>${save.busy ? "Fetching…" : children}</button>
    <${Failure} error=${save.error} />`;
}

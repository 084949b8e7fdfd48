// Requests to the station's public API.

import { Store } from "./store.js";

// Relative, so that a proxy may serve the station under a prefix.
const ROOT = "api/v1";
const READ_TIMEOUT_MS = 30_000;
// What a proxy answers when the station behind it is down.
const PROXY_STATUSES = [502, 504];
const PROXY_REFUSES = "A proxy in front of the station wants its own password. Reload the page to give it.";

export const token = new Store(null);
export const tokenRefused = new Store(null);

/** `status` is 0 if the station did not answer. */
export class ApiError extends Error {
  constructor(status, message = "The station is not answering.") {
    super(message);
    this.status = status;
  }
}

export async function request(method, path, { body, secret = token.value, headers, signal } = {}) {
  // Authorization is left to the browser, for a proxy that asks for a password.
  const options = { method, signal, body, headers: { "X-Basestation-Token": secret, ...headers } };
  if (body !== undefined) {
    const isFile = body instanceof Blob;
    options.headers["Content-Type"] = isFile ? "application/octet-stream" : "application/json";
    if (!isFile) options.body = JSON.stringify(body);
  }
  const response = await answered(fetch(ROOT + path, options));
  if (response.ok) return response;
  if (PROXY_STATUSES.includes(response.status)) throw new ApiError(0);
  const problem = await response.json().catch(() => ({}));
  if (response.status === 401 && !problem.detail) throw new ApiError(407, PROXY_REFUSES);
  if (response.status === 401 && secret === token.value) tokenRefused.set(secret);
  throw new ApiError(response.status, problem.detail ?? `The station answered ${response.status}.`);
}

export async function read(path, secret) {
  const response = await request("GET", path, { secret, signal: AbortSignal.timeout(READ_TIMEOUT_MS) });
  return answered(response.json());
}

export async function send(method, path, body) {
  const response = await request(method, path, { body });
  return response.status === 204 ? null : answered(response.json());
}

/** A plain link cannot carry the token, so the file is fetched first. */
export async function download(path, filename) {
  const response = await request("GET", path);
  const href = URL.createObjectURL(await answered(response.blob()));
  Object.assign(document.createElement("a"), { href, download: filename }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function answered(promise) {
  return promise.catch(() => Promise.reject(new ApiError(0)));
}

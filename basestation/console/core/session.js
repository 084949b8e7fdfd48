// Who is signed in. `state` is checking, out, in, or unreachable while a saved token cannot be checked.

import { read, request, send, token, tokenRefused } from "./api.js";
import { Store } from "./store.js";

const KEY = "basestation.session";
const RETRY_MS = 3000;
const ENDED = "Your token has expired or was revoked. Sign in again.";
const USED_LINK = "That link has been used or has expired. Sign in with a token instead.";

export const session = new Store({ state: "checking" });

export function mayOperate() {
  return session.value.who?.role === "operator";
}

export function startSession() {
  tokenRefused.subscribe((secret) => secret && end(ENDED));
  addEventListener("hashchange", () => {
    const code = takeCode();
    if (code) resume(code);
  });
  resume(takeCode());
}

export async function signIn(secret, keep) {
  const refused = new Error("The station does not know that token. Check that you copied all of it.");
  // fetch refuses other characters in a header, which would look like a lost connection.
  if (!/^[!-~]+$/.test(secret)) throw refused;
  try {
    const who = await read("/whoami", secret);
    save({ secret }, keep);
    begin(secret, who, false);
  } catch (error) {
    throw [401, 403].includes(error.status) ? refused : error;
  }
}

/** A token that a link made is known to nobody else, so it is revoked. A typed one is only forgotten. */
export async function signOut() {
  const { who, fromLink } = session.value;
  let message;
  if (fromLink) {
    await send("DELETE", `/tokens/${who.id}`).catch(() => {
      message = "This browser has forgotten its token, but the station could not be told to revoke it.";
    });
  }
  end(message);
}

function takeCode() {
  const code = /^#code=([\w-]*)/.exec(location.hash)?.[1];
  if (code !== undefined) history.replaceState(null, "", location.pathname);
  return code;
}

async function resume(code) {
  try {
    const saved = (code && (await redeem(code))) || load();
    if (!saved) return end(code ? USED_LINK : undefined);
    begin(saved.secret, await read("/whoami", saved.secret), saved.fromLink);
  } catch (error) {
    if (error.status === 401) return end(code ? USED_LINK : ENDED);
    session.set({ state: "unreachable", message: error.message });
    setTimeout(resume, RETRY_MS, code);
  }
}

async function redeem(code) {
  try {
    const answer = await (await request("POST", "/sessions", { secret: code })).json();
    const saved = { secret: answer.token, fromLink: true };
    // The link works once, so a second tab has no other way in.
    save(saved, true);
    return saved;
  } catch (error) {
    if (error.status >= 400 && error.status < 500 && ![407, 429].includes(error.status)) return null;
    throw error;
  }
}

function begin(secret, who, fromLink) {
  token.set(secret);
  tokenRefused.set(null);
  session.set({ state: "in", who, fromLink });
}

function end(message) {
  save(null);
  token.set(null);
  session.set({ state: "out", message });
}

function load() {
  try {
    return JSON.parse(sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY));
  } catch {
    return null;
  }
}

function save(saved, keep) {
  try {
    sessionStorage.removeItem(KEY);
    localStorage.removeItem(KEY);
    if (saved) (keep ? localStorage : sessionStorage).setItem(KEY, JSON.stringify(saved));
  } catch {
    // With storage forbidden, the session lasts until the page is reloaded.
  }
}

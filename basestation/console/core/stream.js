// Follows the station's events. EventSource cannot send a token, so the stream is read with fetch.

import { request } from "./api.js";

const RETRY_MS = 3000;

/** Calls `onEvents` whenever some arrive, until the returned function is called. */
export function followEvents(onEvents) {
  let lastId = null;
  let attempt;
  let timer;

  async function listen(signal) {
    const headers = lastId ? { "Last-Event-ID": lastId } : {};
    const response = await request("GET", "/events/stream", { headers, signal });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let unfinished = "";
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      const blocks = (unfinished + chunk.value).split("\n\n");
      unfinished = blocks.pop();
      const ids = blocks.map((block) => /^id: (\d+)/.exec(block)?.[1]).filter(Boolean);
      if (ids.length) {
        lastId = ids.at(-1);
        onEvents();
      }
    }
  }

  function disconnect() {
    attempt?.abort();
    clearTimeout(timer);
  }

  // A browser allows six connections to a host, so hidden tabs give theirs up.
  async function connect() {
    disconnect();
    if (document.hidden) return;
    attempt = new AbortController();
    const { signal } = attempt;
    // Polling goes on without the stream, and is what reports a lost station.
    await listen(signal).catch(() => {});
    if (!signal.aborted) timer = setTimeout(connect, RETRY_MS);
  }

  document.addEventListener("visibilitychange", connect);
  connect();
  return () => {
    document.removeEventListener("visibilitychange", connect);
    disconnect();
  };
}

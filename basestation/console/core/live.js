// Keeps what a view shows current: by polling, sooner after an event, and at once after an action.

import { read } from "./api.js";
import { useEffect, useRef, useState } from "./html.js";

const RETRY_MS = 3000;
// However much happens, a slow answer is asked for at most a fifth of the time.
const REST_PER_ANSWER = 4;
const MOST_REST_MS = 15_000;
// An event may bring a poll forward to this part of its interval.
const EVENT_PART = 0.1;
const MOST_REMEMBERED = 30;

const watchers = new Set();
// A page shows its last answer while it asks again.
const remembered = new Map();

export function refresh({ atOnce = false } = {}) {
  for (const watcher of watchers) watcher.hurry(atOnce);
}

export function forgetAnswers() {
  remembered.clear();
}

document.addEventListener("visibilitychange", () => refresh({ atOnce: true }));

class Watcher {
  #timer;
  #busy = false;
  #failed = false;
  #hurried = null;
  #soonestMs = 0;

  constructor(path, seconds, report) {
    Object.assign(this, { path, seconds, report });
    watchers.add(this);
    this.#load();
  }

  stop() {
    watchers.delete(this);
    clearTimeout(this.#timer);
  }

  hurry(atOnce) {
    if (this.#busy) this.#hurried = atOnce || Boolean(this.#hurried);
    else if (this.seconds.current || this.#failed)
      this.#loadIn(atOnce ? 0 : this.#soonestMs - performance.now());
  }

  #loadIn(waitMs) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => !document.hidden && this.#load(), waitMs);
  }

  async #load() {
    const startMs = performance.now();
    this.#busy = true;
    const answer = await read(this.path).then(
      (data) => ({ data }),
      (error) => ({ error }),
    );
    this.#busy = false;
    this.#failed = Boolean(answer.error);
    if (!watchers.has(this)) return;
    this.report(answer);
    const intervalMs = this.seconds.current * 1000;
    const restMs = Math.min(MOST_REST_MS, REST_PER_ANSWER * (performance.now() - startMs));
    this.#soonestMs = performance.now() + Math.max(restMs, intervalMs * EVENT_PART);
    if (answer.error && answer.error.status !== 404) this.#loadIn(RETRY_MS);
    else if (intervalMs) this.#loadIn(Math.max(intervalMs, restMs));
    if (this.#hurried !== null) this.hurry(this.#hurried);
    this.#hurried = null;
  }
}

/**
 * The answer to GET `path`, asked for every `seconds`, or once if that is 0. A null path asks nothing.
 * Gives `data`, which outlasts an `error`, and `previous`: the last data of any path.
 */
export function useResource(path, seconds) {
  const [last, setLast] = useState({});
  const interval = useRef();
  interval.current = seconds;
  useEffect(() => {
    if (!path) return undefined;
    const watcher = new Watcher(path, interval, ({ data, error }) => {
      if (data) remember(path, data);
      setLast((before) => ({
        path,
        error,
        data: data ?? (before.path === path ? before.data : remembered.get(path)),
      }));
    });
    return () => watcher.stop();
  }, [path]);
  const current = last.path === path ? last : { data: remembered.get(path) };
  return { data: current.data, error: current.error, previous: last.data };
}

function remember(path, data) {
  remembered.delete(path);
  remembered.set(path, data);
  if (remembered.size > MOST_REMEMBERED) remembered.delete(remembered.keys().next().value);
}

/** Runs something that the operator asked for, once at a time, and keeps its error or result. */
export function useAction(work) {
  const [state, setState] = useState({});
  const busy = useRef(false);
  async function run(...values) {
    if (busy.current) return;
    busy.current = true;
    setState({ busy: true });
    try {
      setState({ done: true, result: await work(...values) });
    } catch (error) {
      setState({ error });
    }
    busy.current = false;
    refresh({ atOnce: true });
  }
  return { ...state, run, reset: () => setState({}) };
}

/** `value` once it has stopped changing, so that a held key does not send a request for each step. */
export function useSettled(value, waitMs) {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), waitMs);
    return () => clearTimeout(timer);
  }, [value]);
  return settled;
}

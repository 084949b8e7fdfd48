// A value that lives outside any view, and redraws the views that use it.

import { useLayoutEffect, useState } from "./html.js";

export class Store {
  #listeners = new Set();

  constructor(value) {
    this.value = value;
  }

  set(value) {
    if (value === this.value) return;
    this.value = value;
    for (const listener of [...this.#listeners]) listener(value);
  }

  subscribe(listener) {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}

export function useStore(store) {
  const [, remember] = useState(store.value);
  useLayoutEffect(() => store.subscribe(remember), [store]);
  return store.value;
}

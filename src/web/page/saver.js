// Carries each change to the server, and keeps it in the browser until it has arrived.

import * as api from "./api.js";

const RETRY_MS = 1500;

export class Saver {
  /** @type {Map<string, api.Dot>} */
  #waiting = new Map();
  #sending = false;
  #listener;
  #key;
  #report;

  /**
   * @param {string} listener
   * @param {string} library
   * @param {(state: "saving" | "saved" | Error) => void} report
   */
  constructor(listener, library, report) {
    this.#listener = listener;
    this.#key = JSON.stringify(["unsaved", library, listener]);
    this.#report = report;
  }

  /**
   * The changes that an earlier page could not deliver.
   * @returns {api.Dot[]}
   */
  leftOver() {
    return JSON.parse(localStorage.getItem(this.#key) ?? "[]");
  }

  get busy() {
    return this.#waiting.size > 0;
  }

  /** @param {api.Dot[]} dots */
  save(dots) {
    for (const dot of dots) this.#waiting.set(dot.id, { ...dot });
    this.#remember();
    if (!this.#sending) void this.#send();
  }

  // One request at a time, so that changes cannot overtake each other.
  async #send() {
    this.#sending = true;
    this.#report("saving");
    while (this.busy) {
      const sent = [...this.#waiting.values()];
      try {
        await api.save(this.#listener, sent);
        for (const dot of sent) if (this.#waiting.get(dot.id) === dot) this.#waiting.delete(dot.id);
        this.#remember();
      } catch (error) {
        this.#report(error instanceof Error ? error : new Error(String(error)));
        await new Promise((resume) => setTimeout(resume, RETRY_MS));
      }
    }
    this.#sending = false;
    this.#report("saved");
  }

  #remember() {
    if (this.busy) localStorage.setItem(this.#key, JSON.stringify([...this.#waiting.values()]));
    else localStorage.removeItem(this.#key);
  }
}

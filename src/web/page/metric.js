// The choice of metric, and training with its progress.

import * as api from "./api.js";
import { button, complain, counted, element, input, progress } from "./dom.js";

const POLL_MS = 250;
/** @type {api.MetricName[]} */
const NAMES = ["none", "builtin", "mine", "consensus"];

export class MetricChooser {
  /** @type {api.Choice} The metric in use, which lags behind the one ticked while that trains. */
  choice;
  /** Counts the switches, so that a slow one yields to a later one. */
  #turn = 0;
  #changed;
  #usual;

  /**
   * @param {api.Library} library
   * @param {() => void} changed
   */
  constructor(library, changed) {
    this.#usual = library.metric;
    this.choice = { metric: library.metric, listener: "" };
    input(`metric-${library.metric}`).checked = true;
    input("metric-builtin").disabled = !library.has_builtin;
    if (!library.has_builtin) input("metric-builtin").title = "Index the library again to use it.";
    this.#changed = changed;
    for (const name of NAMES) input(`metric-${name}`).onchange = () => void this.#use(name, false);
    button("train").onclick = () => void this.#use("mine", true);
  }

  /**
   * Starts with the metric that this tab last used for the listener.
   * @param {string} listener
   */
  open(listener) {
    this.choice = { metric: this.#usual, listener };
    const last = sessionStorage.getItem(`metric ${listener}`);
    const offered = NAMES.filter((name) => !input(`metric-${name}`).disabled);
    return this.#use(offered.find((name) => name === last) ?? this.#usual, false);
  }

  /**
   * @param {api.MetricName} metric
   * @param {boolean} retrain
   */
  async #use(metric, retrain) {
    const [turn, choice] = [++this.#turn, { ...this.choice, metric }];
    input(`metric-${metric}`).checked = true;
    try {
      const learnt = metric === "mine" || metric === "consensus";
      const state = learnt ? await this.#prepare(choice, retrain, turn) : null;
      if (turn !== this.#turn) return;
      this.choice = choice;
      sessionStorage.setItem(`metric ${choice.listener}`, metric);
      show(null, describe(metric, state));
    } catch (error) {
      if (turn !== this.#turn) return;
      input(`metric-${this.choice.metric}`).checked = true;
      sessionStorage.removeItem(`metric ${choice.listener}`);
      show(null, "Nothing was trained.");
      complain(error);
    }
    this.#changed();
  }

  /**
   * Trains the metric if that is needed or asked for, and waits for it.
   * @param {api.Choice} choice
   * @param {boolean} retrain
   * @param {number} turn
   */
  async #prepare(choice, retrain, turn) {
    let state = await api.metric(choice);
    // The consensus has no button of its own, so it keeps itself up to date.
    const needed = retrain || !state.model || (state.stale && choice.metric === "consensus");
    if (!needed && !state.training) return state;
    state = await api.train(choice);
    while (state.training && turn === this.#turn) {
      show(state.training, `Training: ${state.training.stage}…`);
      await new Promise((resume) => setTimeout(resume, POLL_MS));
      state = await api.metric(choice);
    }
    if (state.failure) throw new Error(state.failure);
    return state;
  }
}

/**
 * @param {api.Progress | null} training
 * @param {string} note
 */
function show(training, note) {
  const bar = progress("training");
  bar.hidden = !training;
  if (training?.total) Object.assign(bar, { max: training.total, value: training.done });
  else bar.removeAttribute("value");
  button("train").disabled = Boolean(training);
  element("metric-note").textContent = note;
}

/**
 * @param {api.MetricName} metric
 * @param {api.MetricState | null} state
 */
function describe(metric, state) {
  if (metric === "builtin") return "Fitted to published ratings of timbre and to instruments' notes.";
  if (!state?.model) return "Plain distances between the sounds, with nothing learnt.";
  const source = metric === "mine" ? "your sorting" : counted(state.listeners, "listener");
  const { notes, clusters } = state.model;
  const size = `${counted(notes, "note")} in ${counted(clusters, "group")}`;
  const advice = state.stale ? " The groups have changed since; train again to follow them." : "";
  return `Learnt from ${source}: ${size}.${advice}`;
}

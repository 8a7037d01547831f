// The Sort view: the board, its tools, and saving.

import * as api from "./api.js";
import { Board } from "./board.js";
import { GROUPS, paint } from "./colours.js";
import { button, counted, element, make, progress } from "./dom.js";
import { Keys } from "./keys.js";
import { Saver } from "./saver.js";
import { Sorting } from "./sorting.js";

export class SortView {
  #sorting = new Sorting();
  #board;
  #library;
  /** @type {Map<string, Saver>} One for each name, since a saver may still be retrying. */
  #savers = new Map();
  #swatches = Array.from({ length: GROUPS }, (_, index) => this.#swatch(index + 1));

  /** @param {api.Library} library */
  constructor(library) {
    const sorting = this.#sorting;
    const board = new Board(sorting, new Map(library.notes.map((note) => [note.id, note.name])));
    this.#library = library;
    this.#board = board;
    new Keys(sorting, board);
    sorting.onChange = () => this.#draw();
    element("palette").append(...this.#swatches.map(({ swatch }) => swatch));
    element("names").onchange = () => board.draw();
    button("undo").onclick = () => sorting.undo();
    button("redo").onclick = () => sorting.redo();
    button("uncolour").onclick = () => sorting.colour([...sorting.selected], null);
    button("next").onclick = () => board.nextUnsorted();
    button("play-selected").onclick = () => void board.playSelected();
    button("deselect").onclick = () => sorting.select([]);
    element("help").toggleAttribute("open", matchMedia("(min-width: 900px)").matches);
  }

  /** Whether some change has not reached the server. */
  get unsaved() {
    return [...this.#savers.values()].some((saver) => saver.busy);
  }

  /**
   * Lays the dots out as this listener left them.
   * @param {string} listener
   */
  async open(listener) {
    const saver = this.#savers.get(listener) ?? new Saver(listener, this.#library.name, showSaving);
    this.#savers.set(listener, saver);
    const leftOver = new Map(saver.leftOver().map((dot) => [dot.id, dot]));
    const dots = (await api.sorting(listener)).map((dot) => leftOver.get(dot.id) ?? dot);
    saver.save(dots.filter((dot) => leftOver.has(dot.id)));
    this.#sorting.reset(dots);
    this.#sorting.onCommit = (changed) => saver.save(changed);
    this.#board.build();
    this.#draw();
    void this.#board.preload();
  }

  /** @param {number} group */
  #swatch(group) {
    const size = make("small", "");
    const swatch = make("button", "", String(group), size);
    paint(swatch, group);
    swatch.onclick = () => {
      const sorting = this.#sorting;
      if (sorting.selected.size === 0) return sorting.select(sorting.members(group));
      sorting.colour([...sorting.selected], group);
      // Otherwise the next dots picked would join these, and the next colour would cover them.
      sorting.select([]);
    };
    return { swatch, size };
  }

  #draw() {
    const sorting = this.#sorting;
    const [all, left] = [sorting.dots.length, sorting.members(null).length];
    const selected = sorting.selected.size;
    this.#board.draw();
    const tally = left > 0 ? `${left} of ${all} left` : `All ${all} sorted`;
    // A screen reader would say it again at each step of a drag.
    if (element("left").textContent !== tally) element("left").textContent = tally;
    Object.assign(progress("sorted"), { max: all, value: all - left });
    element("hint").textContent = selected > 0
      ? `Pick a colour for ${counted(selected, "selected dot")}.`
      : "Select dots, or pick a colour to select its dots.";
    this.#swatches.forEach(({ swatch, size }, index) => {
      const members = sorting.members(index + 1).length;
      size.textContent = members > 0 ? `×${members}` : "";
      swatch.ariaLabel = `Colour ${index + 1}, ${counted(members, "dot")}`;
    });
    button("undo").disabled = !sorting.canUndo;
    button("redo").disabled = !sorting.canRedo;
    button("next").disabled = left === 0;
    for (const id of ["uncolour", "play-selected", "deselect"]) button(id).disabled = !selected;
  }
}

/** @param {"saving" | "saved" | Error} state */
function showSaving(state) {
  const failed = state instanceof Error;
  element("saved").classList.toggle("warning", failed);
  element("saved").textContent = failed
    ? `Not saved yet, but kept in this browser. ${state.message}`
    : { saving: "Saving…", saved: "Saved" }[state];
}

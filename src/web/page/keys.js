// The keyboard in the Sort view.

import { GROUPS } from "./colours.js";
import { element } from "./dom.js";
import * as player from "./player.js";

/** A second digit within this time makes a number with the first. */
const SECOND_DIGIT_MS = 800;
/** @type {Record<string, [number, number]>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export class Keys {
  /** @type {{digit: number, time: number, dots: string, changed: boolean} | null} */
  #typed = null;
  #sorting;
  #board;

  /**
   * @param {import("./sorting.js").Sorting} sorting
   * @param {import("./board.js").Board} board
   */
  constructor(sorting, board) {
    this.#sorting = sorting;
    this.#board = board;
    document.addEventListener("keydown", (event) => {
      if (element("sort").hidden || event.altKey) return;
      const action = event.ctrlKey || event.metaKey ? this.#command(event) : this.#plain(event);
      if (!/^\d$|^Shift$/.test(event.key)) this.#typed = null;
      if (!action) return;
      event.preventDefault();
      action();
    });
  }

  /**
   * @param {KeyboardEvent} event
   * @returns {(() => void) | undefined}
   */
  #command(event) {
    const sorting = this.#sorting;
    return {
      z: () => (event.shiftKey ? sorting.redo() : sorting.undo()),
      y: () => sorting.redo(),
      a: () => sorting.select(sorting.dots),
    }[event.key.toLowerCase()];
  }

  /**
   * @param {KeyboardEvent} event
   * @returns {(() => void) | undefined}
   */
  #plain(event) {
    const [sorting, board] = [this.#sorting, this.#board];
    const [arrow, focused] = [ARROWS[event.key], board.focused];
    if (arrow && board.targets.length > 0) return () => this.#nudge(arrow, event);
    if (/^\d$/.test(event.key)) return () => this.#digit(Number(event.key), event.timeStamp);
    if (focused && event.key === "Enter") return () => void board.play(focused);
    return {
      n: () => board.nextUnsorted(),
      p: () => void board.playSelected(),
      delete: () => sorting.colour(board.targets, null),
      backspace: () => sorting.colour(board.targets, null),
      escape: () => {
        sorting.select([]);
        player.stop();
      },
    }[event.key.toLowerCase()];
  }

  /**
   * @param {[number, number]} direction
   * @param {KeyboardEvent} event
   */
  #nudge([across, down], event) {
    const step = event.shiftKey ? 0.05 : 0.01;
    this.#sorting.shift(this.#board.targets, across * step, down * step);
    // A held key is undone as one move.
    if (this.#sorting.commit() && event.repeat) this.#sorting.joinSteps();
  }

  /**
   * @param {number} digit
   * @param {number} time
   */
  #digit(digit, time) {
    const [first, targets] = [this.#typed, this.#board.targets];
    const dots = targets.map((dot) => dot.id).join();
    const follows = first && first.dots === dots && time - first.time < SECOND_DIGIT_MS;
    if (follows && first.digit > 0 && 10 * first.digit + digit <= GROUPS) {
      this.#typed = null;
      const changed = this.#sorting.colour(targets, 10 * first.digit + digit);
      if (changed && first.changed) this.#sorting.joinSteps();
    } else {
      this.#typed = { digit, time, dots, changed: this.#sorting.colour(targets, digit || null) };
    }
  }
}

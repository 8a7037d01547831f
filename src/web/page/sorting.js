// One listener's dots, which of them are selected, and the history of changes. No drawing.

/** @typedef {import("./api.js").Dot} Dot */
/** @typedef {{before: Dot[], after: Dot[]}} Step */

export class Sorting {
  /** @type {Dot[]} */
  dots = [];
  /** @type {Set<Dot>} */
  selected = new Set();
  /** Called when anything looks different. */
  onChange = () => {};
  /** @type {(dots: Dot[]) => void} Called with the dots of each finished change. */
  onCommit = () => {};
  /** @type {Step[]} */
  #done = [];
  /** @type {Step[]} */
  #undone = [];
  /** @type {Map<string, Dot>} The dots as they stood after the last finished change. */
  #committed = new Map();

  /** @param {Dot[]} dots */
  reset(dots) {
    this.dots = dots;
    this.#committed = new Map(dots.map((dot) => [dot.id, { ...dot }]));
    this.#done = [];
    this.#undone = [];
    this.selected = new Set();
  }

  get canUndo() {
    return this.#done.length > 0;
  }

  get canRedo() {
    return this.#undone.length > 0;
  }

  /** @param {number | null} group */
  members(group) {
    return this.dots.filter((dot) => dot.group === group);
  }

  /** @param {Iterable<Dot>} dots */
  select(dots) {
    this.selected = new Set(dots);
    this.onChange();
  }

  /** @param {Dot} dot */
  toggle(dot) {
    if (!this.selected.delete(dot)) this.selected.add(dot);
    this.onChange();
  }

  /**
   * Puts dots at this distance from where the last change left them, keeping their shape and
   * staying on the square. The move is not a change until `commit`.
   * @param {Dot[]} dots
   * @param {number} across
   * @param {number} down
   */
  shift(dots, across, down) {
    for (const [axis, wanted] of /** @type {const} */ ([["x", across], ["y", down]])) {
      const starts = dots.map((dot) => (this.#committed.get(dot.id) ?? dot)[axis]);
      const step = Math.max(-Math.min(...starts), Math.min(wanted, 1 - Math.max(...starts)));
      dots.forEach((dot, at) => (dot[axis] = Math.round(((starts[at] ?? 0) + step) * 1e4) / 1e4));
    }
    this.onChange();
  }

  /**
   * @param {Dot[]} dots
   * @param {number | null} group
   */
  colour(dots, group) {
    for (const dot of dots) dot.group = group;
    return this.commit();
  }

  /** Makes one step of history from all that differs, and says whether anything did. */
  commit() {
    /** @type {Step} */
    const step = { before: [], after: [] };
    for (const dot of this.dots) {
      const old = this.#committed.get(dot.id) ?? dot;
      if (old.x === dot.x && old.y === dot.y && old.group === dot.group) continue;
      step.before.push(old);
      step.after.push({ ...dot });
    }
    if (step.after.length === 0) return false;
    this.#done.push(step);
    this.#undone = [];
    this.#apply(step.after);
    return true;
  }

  /** Joins the last two steps, as when "1" turns out to be the start of "12". */
  joinSteps() {
    const [first, second] = this.#done.slice(-2);
    if (!first || !second) return;
    // Later entries win when they are applied.
    const before = [...second.before, ...first.before];
    this.#done.splice(-2, 2, { before, after: [...first.after, ...second.after] });
  }

  undo() {
    const step = this.#done.pop();
    if (!step) return;
    this.#undone.push(step);
    this.#apply(step.before);
  }

  redo() {
    const step = this.#undone.pop();
    if (!step) return;
    this.#done.push(step);
    this.#apply(step.after);
  }

  /** @param {Dot[]} states */
  #apply(states) {
    for (const state of states) this.#committed.set(state.id, state);
    for (const dot of this.dots) Object.assign(dot, this.#committed.get(dot.id));
    this.onCommit(states);
    this.onChange();
  }
}

// The square of dots: drawing them, and the mouse, pen or finger on them.

import { paint } from "./colours.js";
import { complain, element, input, make } from "./dom.js";
import * as player from "./player.js";

/** @typedef {import("./api.js").Dot} Dot */

/** A press that travels fewer pixels than this is a click. */
const SLACK = 4;
const SECONDS_EACH_IN_TURN = 2;

export class Board {
  /** @type {Dot | null} */
  #pointed = null;
  /** @type {Map<Dot, HTMLButtonElement>} */
  #buttons = new Map();
  /** @type {Map<Dot, string>} How each dot was last drawn, so that a drag redraws only its own. */
  #looks = new Map();
  #pressed = false;
  #sorting;
  #names;

  /**
   * @param {import("./sorting.js").Sorting} sorting
   * @param {Map<string, string>} names
   */
  constructor(sorting, names) {
    this.#sorting = sorting;
    this.#names = names;
    element("board").addEventListener("pointerdown", (event) => this.#press(event));
  }

  /** Makes a button for each dot. */
  build() {
    this.#buttons = new Map(this.#sorting.dots.map((dot) => [dot, this.#button(dot)]));
    this.#looks.clear();
    this.#pointed = null;
    element("dots").replaceChildren(...this.#buttons.values());
  }

  /** Fetches every sound, two at a time, so that it can start at once and saving is not held up. */
  preload() {
    const queue = this.#buttons.entries();
    const work = async () => {
      for (const [dot, button] of queue) {
        await player.load(dot.id).catch(() => button.classList.add("unplayable"));
      }
    };
    return Promise.all([work(), work()]);
  }

  draw() {
    const named = input("names").checked;
    element("dots").classList.toggle("named", named);
    for (const [index, [dot, button]] of [...this.#buttons].entries()) {
      const selected = this.#sorting.selected.has(dot);
      const look = [dot.x, dot.y, dot.group, selected, named].join();
      if (this.#looks.get(dot) === look) continue;
      this.#looks.set(dot, look);
      const name = named ? (this.#names.get(dot.id) ?? "") : `Sound ${index + 1}`;
      button.style.left = `${100 * dot.x}%`;
      button.style.top = `${100 * dot.y}%`;
      button.style.setProperty("--across", button.style.left);
      button.classList.toggle("low", dot.y > 0.95);
      button.textContent = String(dot.group ?? "");
      button.dataset.name = name.replace(/\.\w{2,4}$/, "");
      button.ariaLabel = `${name}, ${dot.group === null ? "unsorted" : `colour ${dot.group}`}`;
      button.ariaPressed = String(selected);
      paint(button, dot.group);
    }
  }

  /** The dot that has the keyboard's focus. */
  get focused() {
    return this.#dotOf(document.activeElement);
  }

  /** The dots that a key acts on: the selected ones, or else the one pointed at or focused. */
  get targets() {
    const single = this.#pointed ?? this.focused;
    return this.#sorting.selected.size > 0 || !single ? [...this.#sorting.selected] : [single];
  }

  /**
   * @param {Dot} dot
   * @param {number} [longest]
   */
  async play(dot, longest) {
    const button = this.#buttons.get(dot) ?? null;
    try {
      const finished = await player.play(dot.id, button, longest);
      button?.classList.remove("unplayable");
      return finished;
    } catch (error) {
      complain(error);
      return false;
    }
  }

  async playSelected() {
    for (const dot of [...this.#sorting.selected]) {
      if (!(await this.play(dot, SECONDS_EACH_IN_TURN))) return;
    }
  }

  /** Selects and plays the next dot that has no colour. */
  nextUnsorted() {
    const { dots, selected } = this.#sorting;
    const after = dots.findLastIndex((dot) => selected.has(dot)) + 1;
    const next = [...dots.slice(after), ...dots].find((dot) => dot.group === null);
    if (!next) return;
    this.#sorting.select([next]);
    this.#buttons.get(next)?.focus();
    void this.play(next);
  }

  /** @param {Dot} dot */
  #button(dot) {
    const button = make("button", "dot");
    button.dataset.id = dot.id;
    button.addEventListener("pointerenter", (event) => {
      if (event.pointerType === "touch" || this.#pressed) return;
      this.#pointed = dot;
      void this.play(dot);
    });
    button.addEventListener("pointerleave", (event) => {
      if (event.pointerType === "touch" || this.#pressed) return;
      this.#pointed = null;
      player.stop(button);
    });
    // Only Tab's arrival plays: focus also comes with a click, and when the window is raised.
    button.addEventListener("keyup", (event) => event.key === "Tab" && void this.play(dot));
    // A screen reader's press is a click with no pointer before it.
    button.addEventListener("click", (event) => {
      if (event.detail > 0) return;
      this.#sorting.toggle(dot);
      void this.play(dot);
    });
    return button;
  }

  /** @param {EventTarget | null} target */
  #dotOf(target) {
    return [...this.#buttons].find(([, button]) => button === target)?.[0];
  }

  /** @param {PointerEvent} press */
  #press(press) {
    if (press.button !== 0 || this.#pressed) return;
    const adding = press.shiftKey || press.ctrlKey || press.metaKey || input("several").checked;
    const dot = this.#dotOf(press.target);
    if (dot) this.#drag(press, dot, adding);
    else this.#lasso(press, adding);
  }

  /**
   * @param {PointerEvent} press
   * @param {Dot} dot
   * @param {boolean} adding
   */
  #drag(press, dot, adding) {
    const sorting = this.#sorting;
    const wasSelected = sorting.selected.has(dot);
    if (!wasSelected) sorting.select(adding ? [...sorting.selected, dot] : [dot]);
    if (!this.#buttons.get(dot)?.classList.contains("playing")) void this.play(dot);
    const { width, height } = element("dots").getBoundingClientRect();
    this.#follow(
      press,
      (across, down) => sorting.shift([...sorting.selected], across / width, down / height),
      (moved) => {
        if (moved) sorting.commit();
        else if (!adding) sorting.select([dot]);
        else if (wasSelected) sorting.toggle(dot);
      },
    );
  }

  /**
   * @param {PointerEvent} press
   * @param {boolean} adding
   */
  #lasso(press, adding) {
    const kept = adding ? [...this.#sorting.selected] : [];
    const lasso = element("lasso");
    const board = element("board").getBoundingClientRect();
    const square = element("dots").getBoundingClientRect();
    this.#sorting.select(kept);
    player.stop();
    /** @type {(across: number, down: number) => void} */
    const stretch = (across, down) => {
      const box = new DOMRect(press.clientX, press.clientY, across, down);
      lasso.hidden = false;
      lasso.style.left = `${box.left - board.left}px`;
      lasso.style.top = `${box.top - board.top}px`;
      lasso.style.width = `${Math.abs(across)}px`;
      lasso.style.height = `${Math.abs(down)}px`;
      const caught = this.#sorting.dots.filter((dot) => {
        const [x, y] = [square.left + dot.x * square.width, square.top + dot.y * square.height];
        return box.left <= x && x <= box.right && box.top <= y && y <= box.bottom;
      });
      this.#sorting.select([...kept, ...caught]);
    };
    this.#follow(press, stretch, () => (lasso.hidden = true));
  }

  /**
   * Follows one pointer from its press until it lifts.
   * @param {PointerEvent} press
   * @param {(across: number, down: number) => void} move
   * @param {(moved: boolean) => void} lift
   */
  #follow(press, move, lift) {
    const target = press.target;
    if (!(target instanceof HTMLElement)) return;
    const listening = new AbortController();
    const options = { signal: listening.signal };
    let moved = false;
    this.#pressed = true;
    target.setPointerCapture(press.pointerId);
    target.addEventListener("pointermove", (event) => {
      if (event.pointerId !== press.pointerId) return;
      const [across, down] = [event.clientX - press.clientX, event.clientY - press.clientY];
      moved ||= Math.hypot(across, down) > SLACK;
      if (moved) move(across, down);
    }, options);
    for (const ending of /** @type {const} */ (["pointerup", "pointercancel"])) {
      window.addEventListener(ending, (event) => {
        if (event.pointerId !== press.pointerId) return;
        listening.abort();
        this.#pressed = false;
        lift(moved);
      }, options);
    }
  }
}

// Finds a note of the library by parts of its name.

import { counted, element, input, make } from "./dom.js";

/** Only so many become buttons, however large the library. */
const MOST_SHOWN = 40;

/**
 * @param {import("./api.js").Note[]} notes
 * @param {(note: import("./api.js").Note) => void} pick
 */
export function startFinder(notes, pick) {
  const [field, list] = [input("find"), element("matches")];
  /** @param {string} text */
  const folded = (text) => text.normalize("NFC").toLowerCase();
  const names = notes.map((note) => folded(note.name));

  function show() {
    const words = folded(field.value).split(/\s+/);
    const found = notes.filter((_, at) => words.every((word) => names[at]?.includes(word)));
    list.replaceChildren(...found.slice(0, MOST_SHOWN).map((note) => {
      const choice = make("button", "", note.name);
      choice.onclick = () => {
        list.hidden = true;
        pick(note);
      };
      return choice;
    }));
    const rest = found.length - MOST_SHOWN;
    if (rest > 0) list.append(make("p", "quiet", `And ${counted(rest, "other")}: type more.`));
    if (found.length === 0) list.append(make("p", "quiet", "No note has such a name."));
    list.hidden = false;
  }

  field.oninput = field.onclick = show;
  element("finder").onkeydown = (event) => {
    const stops = [field, ...list.querySelectorAll("button")];
    const at = stops.findIndex((stop) => stop === event.target);
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape") list.hidden = true;
    else if (event.key === "Enter" && at === 0) stops[1]?.click();
    else if (step && list.hidden) show();
    else if (step) stops[at + step]?.focus();
    else return;
    event.preventDefault();
  };
  for (const kind of ["pointerdown", "focusin"]) {
    document.addEventListener(kind, ({ target }) => {
      if (target instanceof Node && !element("finder").contains(target)) list.hidden = true;
    });
  }
}

// The twenty colours of the groups. Each also has a number, which is what is saved.

const COLOURS = [
  "#d62839", "#2b62d9", "#f6c90e", "#1e8449", "#f5822a", "#7d35b2", "#4fd1e8", "#e64fc4",
  "#a8dc3c", "#8a5226", "#ffb8c6", "#0b7a80", "#cdb4f6", "#7a1030", "#a6f2cf", "#74740a",
  "#ffd9a8", "#16246e", "#8fb8ff", "#26242a",
];

export const GROUPS = COLOURS.length;

/** @param {number} group From 1. */
export function colourOf(group) {
  return COLOURS[(group + GROUPS - 1) % GROUPS] ?? "";
}

/**
 * Gives an element a group's colour, with black or white text as reads better.
 * @param {HTMLElement} target
 * @param {number | null} group
 */
export function paint(target, group) {
  const colour = group === null ? "" : colourOf(group);
  /** @param {number} at */
  const light = (at) => (parseInt(colour.slice(at, at + 2), 16) / 255) ** 2.2;
  const luminance = 0.2126 * light(1) + 0.7152 * light(3) + 0.0722 * light(5);
  target.style.background = colour;
  target.style.color = luminance < 0.18 ? "#fff" : "#000";
}

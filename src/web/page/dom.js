// Small aids for the document. Text only ever goes in as text, never as markup.

/**
 * The element with this id.
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 * @returns {T}
 */
function find(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`the page has no ${kind.name} called ${id}`);
  return found;
}

/** @param {string} id */
export const element = (id) => find(id, HTMLElement);
/** @param {string} id */
export const button = (id) => find(id, HTMLButtonElement);
/** @param {string} id */
export const input = (id) => find(id, HTMLInputElement);
/** @param {string} id */
export const progress = (id) => find(id, HTMLProgressElement);
/** @param {string} id */
export const canvas = (id) => find(id, HTMLCanvasElement);

/**
 * A new element.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/**
 * A number with its noun, such as "1 note" or "1,192 notes".
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * Tells the listener what went wrong.
 * @param {unknown} problem
 */
export function complain(problem) {
  const text = problem instanceof Error ? problem.message : String(problem);
  element("problem-text").textContent = text;
  element("problem").hidden = false;
}

export function clearComplaint() {
  element("problem").hidden = true;
}

// The map of the library. It is one canvas, so the number of notes hardly matters.

import { colourOf } from "./colours.js";
import { button, canvas, counted, element } from "./dom.js";

/** @typedef {import("./api.js").Note} Note */
/** @typedef {{note: Note, x: number, y: number}} Place From 0 to 1 each way. */

const MARGIN = 14;
/** How many pixels from a point the pointer may be. */
const REACH = 14;
const MOST_ZOOM = 256;
/** The last of the groups' colours would vanish on a dark ground. */
const COLOURS_USED = 17;

export class LibraryMap {
  #canvas = canvas("map");
  /** Every note, drawn once and copied under the marks. */
  #ground = document.createElement("canvas");
  /** @type {Map<string, Place>} */
  #places = new Map();
  /** @type {string[]} The query, then its neighbours. */
  #marked = [];
  /** @type {string | undefined} */
  #pointed;
  #size = { width: 0, height: 0 };
  /** The place in the middle of the canvas, and the magnification. */
  #view = { x: 0.5, y: 0.5, zoom: 1 };
  /** @type {{x: number, y: number, moved: boolean} | null} */
  #grip = null;
  #notes;

  /**
   * @param {Map<string, Note>} notes
   * @param {(note: Note) => void} pick
   */
  constructor(notes, pick) {
    this.#notes = notes;
    new ResizeObserver(() => this.#drawGround()).observe(this.#canvas);
    button("zoom-in").onclick = () => this.#zoom(2 * this.#view.zoom);
    button("zoom-out").onclick = () => this.#zoom(this.#view.zoom / 2);
    this.#canvas.onpointerdown = (event) => (this.#grip = { x: event.x, y: event.y, moved: false });
    this.#canvas.onpointermove = (event) => {
      if (event.buttons === 1 && this.#view.zoom > 1) this.#pan(event);
      else this.point(this.#nearest(event)?.id);
    };
    this.#canvas.onpointerleave = () => this.point(undefined);
    this.#canvas.onclick = (event) => {
      const note = this.#nearest(event);
      if (note && !this.#grip?.moved) pick(note);
    };
  }

  /** @param {import("./api.js").Point[]} points */
  show(points) {
    const across = stretch(points.map((point) => point[1]));
    const up = stretch(points.map((point) => point[2]));
    this.#places.clear();
    for (const [id, x, y] of points) {
      const note = this.#notes.get(id);
      if (note) this.#places.set(id, { note, x: across(x), y: 1 - up(y) });
    }
    this.#zoom(1);
  }

  /** @param {string[]} ids The query, then its neighbours. */
  mark(ids) {
    this.#marked = ids;
    if (this.#view.zoom > 1) this.#zoom(this.#view.zoom);
    else this.#draw();
  }

  /** @param {string | undefined} id */
  point(id) {
    if (id === this.#pointed) return;
    this.#pointed = id;
    this.#draw();
  }

  /**
   * Magnifies the map round the query, or round its nearest note if the query is a file.
   * @param {number} zoom
   */
  #zoom(zoom) {
    const marked = this.#marked.map((id) => this.#places.get(id)).find(Boolean);
    button("zoom-in").disabled = zoom >= MOST_ZOOM;
    button("zoom-out").disabled = zoom <= 1;
    this.#canvas.classList.toggle("zoomed", zoom > 1);
    this.#look({ ...(marked ?? this.#view), zoom });
  }

  /** @param {PointerEvent} event */
  #pan(event) {
    const [grip, { x, y, zoom }] = [this.#grip, this.#view];
    if (!grip || (!grip.moved && Math.hypot(event.x - grip.x, event.y - grip.y) < 4)) return;
    this.#grip = { x: event.x, y: event.y, moved: true };
    this.#look({
      x: x - (event.x - grip.x) / zoom / (this.#size.width - 2 * MARGIN),
      y: y - (event.y - grip.y) / zoom / (this.#size.height - 2 * MARGIN),
      zoom,
    });
  }

  /** @param {{x: number, y: number, zoom: number}} view */
  #look({ x, y, zoom }) {
    /** @param {number} middle */
    const onMap = (middle) => Math.max(0.5 / zoom, Math.min(middle, 1 - 0.5 / zoom));
    this.#view = { x: onMap(x), y: onMap(y), zoom };
    this.#drawGround();
  }

  /** @param {Place} place */
  #x(place) {
    const { width } = this.#size;
    return width / 2 + (place.x - this.#view.x) * this.#view.zoom * (width - 2 * MARGIN);
  }

  /** @param {Place} place */
  #y(place) {
    const { height } = this.#size;
    return height / 2 + (place.y - this.#view.y) * this.#view.zoom * (height - 2 * MARGIN);
  }

  /** @param {MouseEvent} event */
  #nearest({ offsetX, offsetY }) {
    let [best, least] = [/** @type {Note | undefined} */ (undefined), REACH ** 2];
    for (const place of this.#places.values()) {
      const distance = (this.#x(place) - offsetX) ** 2 + (this.#y(place) - offsetY) ** 2;
      if (distance < least) [best, least] = [place.note, distance];
    }
    return best;
  }

  #drawGround() {
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    const pen = this.#ground.getContext("2d");
    if (!pen || width === 0) return;
    this.#size = { width, height };
    this.#canvas.width = this.#ground.width = Math.round(width * devicePixelRatio);
    this.#canvas.height = this.#ground.height = Math.round(height * devicePixelRatio);
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.globalAlpha = 0.7;
    const spacing = width * Math.sqrt(this.#view.zoom / this.#places.size);
    const radius = Math.max(1.3, Math.min(4, 0.18 * spacing));
    for (const place of this.#places.values()) {
      const [x, y] = [this.#x(place), this.#y(place)];
      if (x < 0 || x > width || y < 0 || y > height) continue;
      pen.fillStyle = colourOf(1 + (place.note.kind % COLOURS_USED));
      pen.beginPath();
      pen.arc(x, y, radius, 0, 2 * Math.PI);
      pen.fill();
    }
    this.#draw();
  }

  #draw() {
    const pen = this.#canvas.getContext("2d");
    if (!pen || this.#size.width === 0) return;
    pen.reset();
    pen.drawImage(this.#ground, 0, 0);
    pen.scale(devicePixelRatio, devicePixelRatio);
    // The nearest are drawn last, so that they lie on top.
    this.#marked.toReversed().forEach((id) => this.#drawMark(pen, id, 8));
    if (this.#pointed) this.#drawMark(pen, this.#pointed, 11);
    element("map-note").textContent = this.#notes.get(this.#pointed ?? "")?.name
      ?? `${counted(this.#places.size, "note")} on the metric's two main axes, coloured by kind. `
        + "Pick one to search with it.";
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {string} id
   * @param {number} radius
   */
  #drawMark(pen, id, radius) {
    const [place, rank] = [this.#places.get(id), this.#marked.indexOf(id)];
    if (!place) return;
    const [x, y] = [this.#x(place), this.#y(place)];
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.lineWidth = 1.5;
    pen.strokeStyle = pen.fillStyle = "#7b2382";
    if (rank !== 0) pen.fillStyle = rank > 0 ? "#fff" : "#fff6";
    pen.fill();
    pen.stroke();
    pen.font = "bold 10px system-ui, sans-serif";
    pen.textAlign = "center";
    pen.fillStyle = rank === 0 ? "#fff" : "#000";
    if (rank >= 0) pen.fillText(rank === 0 ? "Q" : String(rank), x, y + 3.5);
  }
}

/**
 * Maps values onto 0 to 1. A few outliers go to the edge, or they would squeeze all the rest.
 * @param {number[]} values
 * @returns {(value: number) => number}
 */
function stretch(values) {
  const sorted = Float64Array.from(values).sort();
  const outliers = Math.floor(sorted.length / 500);
  const [low, high] = [sorted[outliers] ?? 0, sorted.at(-1 - outliers) ?? 0];
  return (value) => (high > low ? Math.max(0, Math.min(1, (value - low) / (high - low))) : 0.5);
}

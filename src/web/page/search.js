// The Search view: a query, its nearest notes, and the map.

import * as api from "./api.js";
import { button, clearComplaint, complain, element, input, make } from "./dom.js";
import { startFinder } from "./finder.js";
import { LibraryMap } from "./map.js";
import { MetricChooser } from "./metric.js";
import * as player from "./player.js";

const PAGE = 10;
const MOST_RESULTS = 100;

/** @typedef {{id: string, name: string}} Sound */

export class SearchView {
  /** @type {Sound | null} */
  #query = null;
  #count = PAGE;
  /** These count requests, so that a slow answer never replaces a later one. */
  #turns = { list: 0, map: 0 };
  #metrics;
  #library;
  #notes;
  #map;

  /** @param {api.Library} library */
  constructor(library) {
    this.#library = library;
    this.#metrics = new MetricChooser(library, () => void Promise.all([this.#list(), this.#redrawMap()]));
    this.#notes = new Map(library.notes.map((note) => [note.id, note]));
    this.#map = new LibraryMap(this.#notes, (note) => {
      player.play(note.id, null).catch(complain);
      this.#ask(note);
    });
    startFinder(library.notes, (note) => this.#ask(note));
    element("limits").textContent =
      `Files of up to ${this.#limit}; the first ${library.seconds} s count.`;
    element("no-families").hidden = library.has_families;
    button("choose").onclick = () => input("file").click();
    input("file").onchange = () => {
      void this.#upload(input("file").files?.[0]);
      input("file").value = "";
    };
    button("more").onclick = () => {
      this.#count += PAGE;
      void this.#list();
    };
    this.#acceptDrops();
  }

  /** @param {string} listener Empty if nobody has given a name. */
  open(listener) {
    return this.#metrics.open(listener);
  }

  get #limit() {
    return `${this.#library.upload_bytes / 1e6} MB`;
  }

  // Anywhere on the page, since a browser would otherwise leave the page to show the file.
  #acceptDrops() {
    const view = element("search");
    document.ondragover = (event) => {
      event.preventDefault();
      view.classList.add("dropping");
    };
    document.ondragleave = () => view.classList.remove("dropping");
    document.ondrop = (event) => {
      event.preventDefault();
      view.classList.remove("dropping");
      const file = event.dataTransfer?.files[0];
      if (file) location.hash = "#search";
      void this.#upload(file);
    };
  }

  /** @param {File | undefined} file */
  async #upload(file) {
    if (!file) return;
    const turn = ++this.#turns.list;
    element("found").ariaBusy = "true";
    try {
      const tooLarge = file.size > this.#library.upload_bytes;
      if (tooLarge) throw new Error(`a file may hold at most ${this.#limit}`);
      const { id } = await api.upload(file);
      if (turn === this.#turns.list) this.#ask({ id, name: file.name });
    } catch (error) {
      element("found").ariaBusy = "false";
      complain(`${file.name}: ${error instanceof Error ? error.message : error}`);
    }
  }

  /** @param {Sound} sound */
  #ask(sound) {
    clearComplaint();
    this.#query = sound;
    this.#count = PAGE;
    void this.#list();
  }

  async #list() {
    const query = this.#query;
    if (!query) return;
    const turn = ++this.#turns.list;
    element("found").ariaBusy = "true";
    const found = await api.nearest(query.id, this.#metrics.choice, this.#count).catch(complain);
    if (turn !== this.#turns.list) return;
    element("found").ariaBusy = "false";
    if (!found) return;
    element("nothing").hidden = true;
    element("after").hidden = false;
    button("more").hidden = found.neighbors.length < this.#count || this.#count >= MOST_RESULTS;
    element("query").replaceChildren(this.#card(found.query, query.name, 0));
    element("results").replaceChildren(...found.neighbors.map((hit, index) =>
      make("li", "", this.#card(hit, this.#notes.get(hit.id)?.name ?? hit.id, index + 1))));
    this.#map.mark([query.id, ...found.neighbors.map((hit) => hit.id)]);
    await loadPictures();
  }

  async #redrawMap() {
    const turn = ++this.#turns.map;
    const points = await api.map(this.#metrics.choice).catch(complain);
    if (points && turn === this.#turns.map) this.#map.show(points);
  }

  /**
   * @param {api.Hit} hit
   * @param {string} name
   * @param {number} rank 0 for the query itself.
   */
  #card({ id, distance, metadata }, name, rank) {
    const fields = Object.entries(metadata).filter(([, value]) => value !== "");
    if (rank > 0) fields.unshift(["distance", distance.toPrecision(3)]);
    const words = fields.flatMap(([key, value]) =>
      [make("span", "field", `${key} `, make("b", "", value)), " "]);
    const title = make("h3", "", rank > 0 ? `${rank}. ` : "Query: ", make("span", "name", name));
    const about = make("div", "about", title, make("p", "quiet", ...words));
    if (rank > 0) {
      const like = about.appendChild(make("button", "like", "Search with this"));
      like.onclick = () => {
        this.#ask({ id, name });
        scrollTo({ top: 0 });
      };
    }
    const picture = make("img", "");
    picture.alt = "";
    picture.dataset.id = id;
    const card = make("div", "sound card", playButton(id, name), about, picture);
    card.onpointerenter = () => this.#map.point(id);
    card.onpointerleave = () => this.#map.point(undefined);
    return card;
  }
}

/** One at a time: each takes a while to compute, and all at once they would hold up the sounds. */
async function loadPictures() {
  for (const picture of element("found").querySelectorAll("img")) {
    if (!picture.isConnected) return;
    picture.src = api.pictureUrl(picture.dataset.id ?? "");
    await new Promise((settled) => (picture.onload = picture.onerror = settled));
    picture.alt = picture.naturalWidth > 0 ? "Rate–scale picture" : "The file cannot be read";
  }
}

/**
 * @param {string} id
 * @param {string} name
 */
function playButton(id, name) {
  const play = make("button", "play");
  play.ariaLabel = `Play or stop ${name}`;
  play.onclick = () => {
    if (play.classList.contains("playing")) player.stop();
    else player.play(id, play).catch(complain);
  };
  return play;
}

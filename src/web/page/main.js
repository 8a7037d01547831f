// Starts the page: who is listening, and which view is shown.

import * as api from "./api.js";
import { button, clearComplaint, complain, counted, element, input } from "./dom.js";
import * as player from "./player.js";
import { SearchView } from "./search.js";
import { SortView } from "./sort.js";

/** Browsers allow sound only after a gesture on the page. */
function wakeOnGesture() {
  const wake = () => {
    if (navigator.userActivation?.hasBeenActive === false) return;
    player.wake();
    element("wake").hidden = true;
  };
  element("wake").hidden = false;
  if (navigator.userActivation?.hasBeenActive) wake();
  for (const gesture of ["pointerdown", "pointerup", "keydown", "click"]) {
    document.addEventListener(gesture, wake, { capture: true });
  }
}

async function start() {
  button("problem-close").onclick = clearComplaint;
  wakeOnGesture();
  const library = await api.library();
  const [sort, search] = [new SortView(library), new SearchView(library)];
  let listener = "";
  element("library-name").textContent = `${library.name}, ${counted(library.notes.length, "note")}`;

  function show() {
    const searching = location.hash === "#search";
    player.stop();
    element("search").hidden = !searching;
    element("sort").hidden = searching || !listener;
    element("welcome").hidden = searching || Boolean(listener);
    element("to-sort").ariaCurrent = String(!searching);
    element("to-search").ariaCurrent = String(searching);
    button("listener").hidden = !listener;
    button("listener").textContent = listener;
    if (searching) void search.open(listener);
    else if (!listener) input("name").select();
  }

  /** @param {string} name Empty for nobody. */
  async function become(name) {
    if (name) await sort.open(name);
    listener = name;
    // Kept for this tab alone, so that the next person at the machine is asked for their own name.
    sessionStorage.setItem("listener", name);
  }

  element("welcome").onsubmit = (event) => {
    event.preventDefault();
    clearComplaint();
    become(input("name").value.normalize("NFC").trim()).then(show, complain);
  };
  button("listener").onclick = () => {
    location.hash = "#sort";
    void become("").then(show);
  };
  window.onhashchange = show;
  window.onbeforeunload = (event) => {
    if (sort.unsaved && element("saved").classList.contains("warning")) event.preventDefault();
  };
  await become(sessionStorage.getItem("listener") ?? "").catch(complain);
  show();
}

start().catch(complain);

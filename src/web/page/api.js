// The server's interface.

/**
 * @typedef {{id: string, name: string, kind: number}} Note
 * @typedef {{id: string, x: number, y: number, group: number | null}} Dot
 * @typedef {{id: string, distance: number, metadata: Record<string, string>}} Hit
 * @typedef {{query: Hit, neighbors: Hit[]}} Found
 * @typedef {[id: string, x: number, y: number]} Point
 * @typedef {"none" | "builtin" | "mine" | "consensus"} MetricName
 * @typedef {{metric: MetricName, listener: string}} Choice
 * @typedef {{stage: string, done: number, total: number}} Progress
 */

/**
 * @typedef {object} Library
 * @property {string} name
 * @property {Note[]} notes
 * @property {boolean} has_families Whether a sorted note stands for others of its technique.
 * @property {boolean} has_builtin Whether it holds what the built-in metric needs.
 * @property {MetricName} metric The one to start with.
 * @property {number} upload_bytes
 * @property {number} seconds How much of a sound is used.
 */

/**
 * @typedef {object} MetricState
 * @property {{notes: number, clusters: number} | null} model What the metric learnt from.
 * @property {boolean} stale Whether the groups have changed since.
 * @property {number} listeners How many sortings there are to learn from.
 * @property {Progress | null} training
 * @property {string | null} failure
 */

/**
 * Fetches, and throws the server's own words if it refuses.
 * @param {string} path
 * @param {Record<string, string>} [query]
 * @param {RequestInit} [options]
 */
async function ask(path, query, options) {
  const url = `api/${path}${query ? `?${new URLSearchParams(query)}` : ""}`;
  const response = await fetch(url, options).catch(() => {
    throw new Error("The server does not answer. Is timbrel serve still running?");
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

/** @returns {Promise<Library>} */
export const library = async () => (await ask("library")).json();

/** @param {string} id */
export const audio = async (id) => (await ask(`sounds/${id}/audio`)).arrayBuffer();

/** @param {string} id */
export const pictureUrl = (id) => `api/sounds/${id}/picture`;

/**
 * @param {string} listener
 * @returns {Promise<Dot[]>}
 */
export const sorting = async (listener) => (await ask("sorting", { listener })).json();

/**
 * Resolves once the dots are on the server's disk.
 * @param {string} listener
 * @param {Dot[]} dots
 */
export async function save(listener, dots) {
  const body = JSON.stringify(dots);
  // Such a request outlives the page, but browsers allow it only 64 kB.
  const keepalive = body.length < 60_000;
  const headers = { "content-type": "application/json" };
  await ask("sorting", { listener }, { method: "POST", headers, body, keepalive });
}

/**
 * @param {File} file
 * @returns {Promise<{id: string}>}
 */
export const upload = async (file) =>
  (await ask("sounds", undefined, { method: "POST", body: file })).json();

/**
 * @param {string} id
 * @param {Choice} choice
 * @param {number} count
 * @returns {Promise<Found>}
 */
export const nearest = async (id, choice, count) =>
  (await ask(`sounds/${id}/nearest`, { ...choice, count: String(count) })).json();

/**
 * @param {Choice} choice
 * @returns {Promise<Point[]>}
 */
export const map = async (choice) => (await ask("map", choice)).json();

/**
 * @param {Choice} choice
 * @returns {Promise<MetricState>}
 */
export const metric = async (choice) => (await ask("metric", choice)).json();

/**
 * Starts training, and answers at once.
 * @param {Choice} choice
 * @returns {Promise<MetricState>}
 */
export const train = async (choice) => (await ask("metric", choice, { method: "POST" })).json();

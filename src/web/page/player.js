// Plays one sound at a time, from memory, with short fades so that nothing clicks.

import * as api from "./api.js";

const FADE_IN_S = 0.003;
const FADE_OUT_S = 0.03;
/** About 400 MB of decoded sound. */
const MOST_SAMPLES = 100e6;
const SILENCE = 0.005;

/** @typedef {{buffer: AudioBuffer, onset: number}} Clip */
/** @typedef {{mark: HTMLElement | null, fade?: () => void}} Voice */

// Browsers allow a live context only after a gesture; an offline one can decode before that.
const decoder = new OfflineAudioContext(1, 1, 48_000);
/** @type {AudioContext | undefined} */
let context;
/** @type {Map<string, Promise<Clip>>} */
const clips = new Map();
let samplesHeld = 0;
/** @type {Voice | null} */
let voice = null;

/** Turns the sound on. It must be called during or after a gesture. */
export function wake() {
  context ??= new AudioContext({ latencyHint: "interactive" });
  if (context.state !== "running") void context.resume();
}

/**
 * Fetches and decodes a sound, once.
 * @param {string} id
 */
export function load(id) {
  const clip = clips.get(id) ?? decode(id);
  // A map keeps the order of insertion, so the first entry is the one longest unused.
  clips.delete(id);
  clips.set(id, clip);
  clip.catch(() => clips.delete(id));
  return clip;
}

/**
 * @param {string} id
 * @returns {Promise<Clip>}
 */
async function decode(id) {
  const buffer = await decoder.decodeAudioData(await api.audio(id));
  samplesHeld += buffer.length;
  const [oldest] = clips;
  if (samplesHeld > MOST_SAMPLES && oldest) {
    clips.delete(oldest[0]);
    oldest[1].then((clip) => (samplesHeld -= clip.buffer.length), () => {});
  }
  return { buffer, onset: onset(buffer) };
}

/**
 * Where leading silence ends, in seconds, with room for the fade before the attack.
 * @param {AudioBuffer} buffer
 */
function onset(buffer) {
  const samples = buffer.getChannelData(0);
  let peak = 0;
  for (const sample of samples) peak = Math.max(peak, Math.abs(sample));
  const first = samples.findIndex((sample) => Math.abs(sample) > SILENCE * peak);
  return Math.max(0, first / buffer.sampleRate - 2 * FADE_IN_S);
}

/**
 * Plays a sound in place of any other.
 * @param {string} id
 * @param {HTMLElement | null} mark Has the class `playing` while it sounds.
 * @param {number} [longest] Seconds.
 * @returns {Promise<boolean>} Whether it ran to its end.
 */
export async function play(id, mark, longest = Infinity) {
  stop();
  /** @type {Voice} */
  const mine = { mark };
  voice = mine;
  const clip = await load(id);
  if (voice !== mine || !context) return false;
  const { source, fade } = start(context, clip, longest);
  mine.fade = fade;
  mark?.classList.add("playing");
  await new Promise((ended) => source.addEventListener("ended", ended));
  if (voice !== mine) return false;
  stop();
  return true;
}

/**
 * @param {AudioContext} live
 * @param {Clip} clip
 * @param {number} longest
 */
function start(live, { buffer, onset }, longest) {
  const source = new AudioBufferSourceNode(live, { buffer });
  // Two gains, so that stopping never has to interrupt a ramp that is under way.
  const [envelope, release] = [new GainNode(live), new GainNode(live)];
  source.connect(envelope).connect(release).connect(live.destination);
  const now = live.currentTime;
  const length = Math.max(Math.min(buffer.duration - onset, longest), 2 * FADE_IN_S);
  envelope.gain.setValueAtTime(0, now).linearRampToValueAtTime(1, now + FADE_IN_S);
  envelope.gain.setValueAtTime(1, now + length - Math.min(FADE_OUT_S, length / 4));
  envelope.gain.linearRampToValueAtTime(0, now + length);
  source.start(now, onset, length);
  const fade = () => {
    release.gain.setTargetAtTime(0, live.currentTime, FADE_OUT_S / 3);
    source.stop(live.currentTime + 4 * FADE_OUT_S);
  };
  return { source, fade };
}

/**
 * Fades out what is playing.
 * @param {HTMLElement} [mark] If given, only the sound that has this mark is stopped.
 */
export function stop(mark) {
  if (!voice || (mark && voice.mark !== mark)) return;
  voice.mark?.classList.remove("playing");
  voice.fade?.();
  voice = null;
}

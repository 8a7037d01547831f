// A synthetic library, the real server on loopback, and the Chromium that is on PATH.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";
import readline from "node:readline";
import { chromium } from "playwright-core";

const RATE = 22050;
const BINARY = path.resolve(process.env.TIMBREL ?? `${import.meta.dirname}/../../../target/release/timbrel`);

export const LAPTOP = { viewport: { width: 1366, height: 768 } };
export const PHONE = { viewport: { width: 390, height: 844 }, deviceScaleFactor: 2, hasTouch: true, isMobile: true };

/** A harmonic note, with `slope` for its dullness and `tremolo` in hertz. */
export function note({ pitch, slope, tremolo = 0, seconds = 1 }) {
  return Int16Array.from({ length: seconds * RATE }, (_, index) => {
    const time = index / RATE;
    let sum = 0;
    for (let partial = 1; partial <= 8; partial++) {
      sum += Math.sin(2 * Math.PI * pitch * partial * time) / partial ** slope;
    }
    const fade = Math.min(1, time / 0.01, (seconds - time) / 0.02);
    return 3000 * sum * fade * (0.55 + 0.45 * Math.cos(2 * Math.PI * tremolo * time));
  });
}

export function wav(samples) {
  const header = Buffer.from("RIFF....WAVEfmt \x10\0\0\0\x01\0\x01\0........\x02\0\x10\0data....", "latin1");
  header.writeUInt32LE(36 + samples.byteLength, 4);
  header.writeUInt32LE(RATE, 24);
  header.writeUInt32LE(2 * RATE, 28);
  header.writeUInt32LE(samples.byteLength, 40);
  return Buffer.concat([header, Buffer.from(samples.buffer)]);
}

export function aiff(samples) {
  const common = "COMM\0\0\0\x12\0\x01....\0\x10\x40\x0d\xac\x44\0\0\0\0\0\0";
  const header = Buffer.from(`FORM....AIFF${common}SSND....\0\0\0\0\0\0\0\0`, "latin1");
  header.writeUInt32BE(46 + samples.byteLength, 4);
  header.writeUInt32BE(samples.length, 22);
  header.writeUInt32BE(8 + samples.byteLength, 42);
  return Buffer.concat([header, Buffer.from(samples.slice().buffer).swap16()]);
}

export function timbrel(folder, ...words) {
  return execFileSync(BINARY, words, { cwd: folder, encoding: "utf8", stdio: "pipe" });
}

export async function serve(folder, library, port = 0, ...options) {
  const child = spawn(BINARY, ["serve", library, "--port", String(port), ...options], {
    cwd: folder,
    stdio: ["ignore", "pipe", "inherit"],
  });
  const ended = once(child, "exit");
  const failed = ended.then(() => Promise.reject(new Error("the server ended")));
  const [url] = await Promise.race([once(readline.createInterface(child.stdout), "line"), failed]);
  const kill = async () => {
    child.kill("SIGKILL");
    await ended;
  };
  return { url, port: new URL(url).port, kill };
}

export function launch() {
  const places = process.env.PATH.split(path.delimiter).map((folder) => path.join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? places.find((place) => fs.existsSync(place));
  if (!executablePath) throw new Error("there is no chromium on PATH; install it, or set CHROMIUM");
  const args = [
    "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
    "--disable-background-networking", "--disable-component-update", "--disable-sync",
  ];
  return chromium.launch({ executablePath, args });
}

/** Opens the page for a new person, and notes every error and every request to another host. */
export async function visit(browser, url, device, problems) {
  const page = await (await browser.newContext(device)).newPage();
  page.setDefaultTimeout(60_000);
  page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
  page.on("pageerror", (error) => problems.push(String(error)));
  page.on("dialog", (dialog) => {
    if (dialog.type() !== "beforeunload") problems.push(`a dialog: ${dialog.message()}`);
    return dialog.accept();
  });
  page.on("request", (request) => {
    if (!request.url().startsWith(url) && !request.url().startsWith("data:")) problems.push(request.url());
  });
  await page.addInitScript(listenIn);
  await page.goto(url);
  return page;
}

/** Runs in the page: `loudness()` is the peak of what is going to the speakers just now. */
function listenIn() {
  const connect = AudioNode.prototype.connect;
  let tap;
  AudioNode.prototype.connect = function (target) {
    if (target instanceof AudioDestinationNode) connect.call(this, (tap ??= this.context.createAnalyser()));
    return connect.call(this, target);
  };
  window.loudness = () => {
    const samples = new Float32Array(2048);
    tap?.getFloatTimeDomainData(samples);
    return Math.max(...samples.map(Math.abs));
  };
}

export async function signIn(page, name) {
  await page.fill("#name", name);
  await page.keyboard.press("Enter");
  await page.locator(".dot").first().waitFor();
}

/** Polls from outside, since the page's security policy forbids evaluating text in it. */
export async function until(page, condition) {
  for (const end = Date.now() + 60_000; !(await page.evaluate(condition)); await page.waitForTimeout(20)) {
    if (Date.now() > end) throw new Error(`never true: ${condition}`);
  }
}

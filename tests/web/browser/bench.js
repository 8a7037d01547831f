// Times the page on a library, and takes screenshots at laptop and phone widths.
//
//     node bench.js OUTPUT [LIBRARY]
//
// With no LIBRARY it makes one of 10,000 short synthetic notes in OUTPUT, once.

import fs from "node:fs";
import path from "node:path";
import { LAPTOP, PHONE, launch, note, serve, signIn, timbrel, until, visit, wav } from "./harness.js";

const output = path.resolve(process.argv[2] ?? "bench");
fs.mkdirSync(output, { recursive: true });
const library = process.argv[3] ? path.resolve(process.argv[3]) : makeLibrary();

function makeLibrary() {
  const made = `${output}/notes.library`;
  if (fs.existsSync(made)) return made;
  for (let kind = 0; kind < 200; kind++) {
    fs.mkdirSync(`${output}/notes/I${kind}`, { recursive: true });
    for (let take = 0; take < 50; take++) {
      const sound = { pitch: 80 * 2 ** (kind / 80 + take / 60), slope: (kind % 13) / 4, tremolo: kind % 17 };
      fs.writeFileSync(`${output}/notes/I${kind}/I${kind}-ord-C4-mf-${take}.wav`, wav(note({ ...sound, seconds: 0.2 })));
    }
  }
  timbrel(output, "index", "notes", "-o", made, "--features", "mfcc-gram");
  return made;
}

async function timed(name, work) {
  const start = performance.now();
  const result = await work();
  console.log(`${name}: ${Math.round(performance.now() - start)} ms`);
  return result;
}

/** Prints the time that the page's own thread spends on each of many events. */
async function perEvent(page, name, count, act) {
  const session = await page.context().newCDPSession(page);
  await session.send("Performance.enable", { timeDomain: "threadTicks" });
  const busy = async () =>
    (await session.send("Performance.getMetrics")).metrics.find((metric) => metric.name === "TaskDuration").value;
  const start = await busy();
  for (let step = 0; step < count; step++) await act(step / count);
  await page.evaluate(() => new Promise(requestAnimationFrame));
  console.log(`${name}: ${((1000 * ((await busy()) - start)) / count).toFixed(1)} ms of the page's thread each`);
}

async function sort(page) {
  const count = await page.locator(".dot").count();
  await page.keyboard.press("Control+a");
  await page.locator(".dot").first().hover();
  const { x, y } = await page.locator(".dot").first().boundingBox();
  await page.mouse.down();
  await perEvent(page, `a step of dragging all ${count} dots`, 60, (part) =>
    page.mouse.move(x + 15 + 6 * Math.sin(40 * part), y + 15 + 6 * Math.cos(40 * part)));
  await page.mouse.up();
  await page.keyboard.press("Control+z");
  await page.keyboard.press("Escape");
  await page.mouse.move(0, 0);
  for (let dot = 0; dot < 0.7 * count; dot++) {
    await page.locator(".dot").nth(dot).focus();
    await page.keyboard.type(String(1 + (dot % 20)));
  }
}

async function search(page, label) {
  await timed(`${label}: the map`, async () => {
    await page.click("#to-search");
    await page.getByText("two main axes").waitFor();
  });
  const name = await page.evaluate(async () => (await (await fetch("api/library")).json()).notes.at(-40).name);
  await page.click("#find");
  await perEvent(page, `${label}: a letter typed`, 8, (part) => page.keyboard.type(name[8 * part]));
  await page.fill("#find", name);
  await timed(`${label}: a search`, async () => {
    await page.keyboard.press("Enter");
    await page.locator("#results li").first().waitFor();
  });
  await timed(`${label}: ten pictures`, () => until(page, () => document.images[9].naturalWidth > 0));
}

const problems = [];
const server = await timed("starting the server", () => serve(output, library, 0, "--judgments", "judgments"));
const browser = await launch();
try {
  const page = await timed("opening the page", () => visit(browser, server.url, LAPTOP, problems));
  await signIn(page, "listener 1");
  await page.waitForLoadState("networkidle");
  await sort(page);
  await page.screenshot({ path: `${output}/laptop-sort.png` });
  await search(page, "laptop");
  await page.screenshot({ path: `${output}/laptop-search.png` });
  const map = await page.locator("#map").boundingBox();
  await perEvent(page, "a move over the map", 100, (part) => page.mouse.move(map.x + part * map.width, map.y + map.height / 2));
  await page.click("#zoom-in");
  await page.mouse.move(map.x + map.width / 2, map.y + map.height / 2);
  await page.mouse.down();
  await perEvent(page, "a step of dragging the zoomed map", 30, (part) =>
    page.mouse.move(map.x + (0.5 + part / 3) * map.width, map.y + map.height / 2));
  await page.mouse.up();
  const phone = await visit(browser, server.url, PHONE, problems);
  await signIn(phone, "listener 1");
  await phone.screenshot({ path: `${output}/phone-sort.png`, scale: "css" });
  await search(phone, "phone");
  await phone.screenshot({ path: `${output}/phone-search.png`, fullPage: true, scale: "css" });
} finally {
  await browser.close();
  await server.kill();
}
if (problems.length > 0) throw new Error(problems.join("\n"));

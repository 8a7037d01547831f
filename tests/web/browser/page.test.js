// The page as people use it. The tests share one server, and each builds on those before it.

import assert from "node:assert/strict";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { after, afterEach, before, test } from "node:test";
import { LAPTOP, PHONE, aiff, launch, note, serve, signIn, timbrel, until, visit, wav } from "./harness.js";

const MARKUP = "<img src=x onerror=alert(1)>";
const LISTENER = "Zoë <script>alert(1)</script>";
const INSTRUMENTS = { Fl: 3, Cl: 1.8, Ob: 1, [MARKUP]: 0.3 };
const TECHNIQUES = { ord: 0, trem: 12 };
const PITCHES = { A3: 220, C4: 262, E4: 330, G4: 392 };

const folder = fs.mkdtempSync(path.join(os.tmpdir(), "timbrel-page-"));
const problems = [];
let browser, server, page;

before(async () => {
  fs.mkdirSync(`${folder}/notes`);
  for (const [instrument, slope] of Object.entries(INSTRUMENTS)) {
    for (const [technique, tremolo] of Object.entries(TECHNIQUES)) {
      for (const [name, pitch] of Object.entries(PITCHES)) {
        const [ending, encode] = tremolo ? ["aiff", aiff] : ["wav", wav];
        const file = `${folder}/notes/${instrument}-${technique}-${name}-mf.${ending}`;
        fs.writeFileSync(file, encode(note({ pitch, slope, tremolo })));
      }
    }
  }
  timbrel(folder, "index", "notes", "-o", "notes.library");
  server = await serve(folder, "notes.library");
  browser = await launch();
  page = await visit(browser, server.url, LAPTOP, problems);
});

afterEach(() => assert.deepEqual(problems.splice(0), []));

after(async () => {
  await browser?.close();
  await server?.kill();
  fs.rmSync(folder, { recursive: true });
});

const dots = (tab = page) =>
  tab.$$eval(".dot", (all) => all.map((dot) => [dot.dataset.id, dot.style.left, dot.style.top, dot.textContent]));
const groups = async (tab) => (await dots(tab)).map((dot) => dot[3]);
const saved = (tab = page) => tab.getByText("Saved", { exact: true }).waitFor();
const sounding = (tab = page) => until(tab, () => loudness() > 0.01);
const results = () => page.locator("#results .name").allTextContents();

async function centre(locator) {
  const box = await locator.boundingBox();
  return { x: box.x + box.width / 2, y: box.y + box.height / 2 };
}

async function drag(from, to) {
  await page.mouse.move(from.x, from.y);
  await page.mouse.down();
  await page.mouse.move(to.x, to.y, { steps: 4 });
  await page.mouse.up();
}

test("there is one nameless dot for each instrument and technique", async () => {
  await signIn(page, LISTENER);
  assert.equal(await page.textContent("#listener"), LISTENER);
  assert.equal(await page.textContent("#left"), "8 of 8 left");
  assert.doesNotMatch(await page.innerHTML("#dots"), /trem|-ord/);
});

test("a dot sounds while the pointer is on it", async () => {
  await page.locator(".dot").first().hover();
  await sounding();
  await page.mouse.move(0, 0);
  assert.equal(await page.locator(".playing").count(), 0);
  await until(page, () => loudness() < 1e-3);
});

test("a drag can be undone and redone", async () => {
  const [before, dot] = [await dots(), page.locator(".dot").first()];
  const goal = await centre(page.locator("#board"));
  await drag(await centre(dot), goal);
  const [moved, reached] = [await dots(), await centre(dot)];
  assert.ok(Math.hypot(reached.x - goal.x, reached.y - goal.y) < 2);
  assert.notDeepEqual(moved, before);
  await page.keyboard.press("Control+z");
  assert.deepEqual(await dots(), before);
  await page.click("#redo");
  assert.deepEqual(await dots(), moved);
});

test("a lasso selects several dots, and two digits make one colour and one step", async () => {
  const { x, y, width, height } = await page.locator("#board").boundingBox();
  await drag({ x: x + 5, y: y + 5 }, { x: x + width, y: y + height });
  await page.keyboard.type("17");
  assert.deepEqual(await groups(), Array(8).fill("17"));
  await page.click("#undo");
  assert.deepEqual(await groups(), Array(8).fill(""));
  await page.keyboard.press("Escape");
});

test("sorting by technique leaves none, and names stay text", async () => {
  await page.check("#names");
  assert.equal(await page.locator(`.dot[data-name^="${MARKUP}"]`).count(), 2);
  for (const [technique, colour] of [["ord", 2], ["trem", 20]]) {
    for (const dot of await page.locator(`.dot[data-name*="-${technique}-"]`).all()) {
      await dot.focus();
      await page.keyboard.press("Space");
    }
    await page.getByRole("button", { name: `Colour ${colour},` }).last().click();
  }
  assert.equal(await page.textContent("#left"), "All 8 sorted");
  assert.deepEqual((await groups()).sort(), ["2", "2", "2", "2", "20", "20", "20", "20"]);
});

test("a reload and a killed server lose nothing", async () => {
  const left = await dots();
  await saved();
  await server.kill();
  server = await serve(folder, "notes.library", server.port);
  await page.reload();
  await saved();
  assert.deepEqual(await dots(), left);
  const elsewhere = await visit(browser, server.url, LAPTOP, problems);
  await signIn(elsewhere, LISTENER);
  assert.deepEqual(await dots(elsewhere), left);
  await elsewhere.close();
});

test("a change made while the server is down arrives when it is back", async () => {
  const before = await dots();
  await server.kill();
  await page.locator(".dot").first().focus();
  await page.keyboard.press("Shift+ArrowLeft");
  await page.getByText("Not saved yet").waitFor();
  const left = await dots();
  assert.notDeepEqual(left, before);
  await page.goto("about:blank");
  server = await serve(folder, "notes.library", server.port);
  await page.goto(server.url);
  await saved();
  await page.reload();
  await saved();
  assert.deepEqual(await dots(), left);
  assert.deepEqual(problems.splice(0).filter((problem) => !problem.includes("net::ERR_")), []);
});

test("a second listener sorts by touch on a phone, from other places", async () => {
  const phone = await visit(browser, server.url, PHONE, problems);
  await signIn(phone, "second");
  assert.notDeepEqual((await dots(phone)).map((dot) => dot[1]), (await dots()).map((dot) => dot[1]));
  await phone.locator(".dot").first().tap();
  await sounding(phone);
  await phone.locator("#palette button").nth(0).tap();
  await phone.tap("#several");
  for (const index of [1, 2]) await phone.locator(".dot").nth(index).tap();
  await phone.locator("#palette button").nth(4).tap();
  assert.deepEqual((await groups(phone)).slice(0, 4), ["1", "5", "5", ""]);
  const [finger, dot] = [await phone.context().newCDPSession(phone), phone.locator(".dot").last()];
  const [from, to] = [await centre(dot), await centre(phone.locator("#board"))];
  for (const [type, touchPoints] of [["touchStart", [from]], ["touchMove", [to]], ["touchEnd", []]]) {
    await finger.send("Input.dispatchTouchEvent", { type, touchPoints });
  }
  await saved(phone);
  assert.ok(Math.abs((await centre(dot)).x - to.x) < 2);
  assert.equal(await phone.evaluate(() => document.documentElement.scrollWidth), PHONE.viewport.width);
  await phone.close();
});

test("training, an uploaded file, and a result that plays", async () => {
  await page.click("#to-search");
  await page.click("#train");
  await page.getByText("Learnt from your sorting: 32 notes in 2 groups").waitFor();
  assert.ok(await page.isChecked("#metric-mine"));
  const buffer = wav(note({ pitch: 294, slope: 1.4, tremolo: 12 }));
  await page.setInputFiles("#file", { name: `${MARKUP}.wav`, mimeType: "audio/wav", buffer });
  await page.locator("#results li").nth(9).waitFor();
  assert.equal(await page.textContent("#query .name"), `${MARKUP}.wav`);
  for (const name of await results()) assert.match(name, /-trem-.*\.aiff$/);
  assert.match(await page.textContent("#results li"), /technique trem/);
  await until(page, () => document.querySelector("#results img").naturalWidth > 0);
  await page.locator("#results .play").first().click();
  await sounding();
});

test("each metric gives its own distances", async () => {
  const seen = new Set([await page.textContent("#results")]);
  const metrics = { none: "nothing learnt", builtin: "published ratings", consensus: "Learnt from 2 listeners" };
  for (const [metric, words] of Object.entries(metrics)) {
    await page.check(`#metric-${metric}`);
    await page.getByText(words).waitFor();
    await page.locator('#found[aria-busy="false"]').waitFor();
    seen.add(await page.textContent("#results"));
  }
  assert.equal(seen.size, 4);
});

test("a query can be a note found by name, or a dropped file", async () => {
  await page.fill("#find", "onerror ord c4");
  await page.keyboard.press("Enter");
  await page.locator("#query").getByText(`${MARKUP}-ord-C4-mf.wav`).waitFor();
  assert.ok(!(await results()).includes(`${MARKUP}-ord-C4-mf.wav`));
  const dataTransfer = await page.evaluateHandle((bytes) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([new Uint8Array(bytes)], "dropped.wav"));
    return transfer;
  }, [...fs.readFileSync(`${folder}/notes/Ob-ord-E4-mf.wav`)]);
  await page.dispatchEvent("#ask", "drop", { dataTransfer });
  await page.locator("#query").getByText("dropped.wav").waitFor();
  assert.equal((await results())[0], "Ob-ord-E4-mf.wav");
});

test("the map zooms in and out, and dragging it picks nothing", async () => {
  await page.fill("#find", "Cl-trem-E4");
  await page.keyboard.press("Enter");
  await page.locator("#query").getByText("Cl-trem-E4").waitFor();
  const picture = () => page.$eval("#map", (map) => map.toDataURL());
  const whole = await picture();
  await page.dblclick("#zoom-in");
  const [zoomed, middle] = [await picture(), await centre(page.locator("#map"))];
  assert.notEqual(zoomed, whole);
  await drag(middle, { x: middle.x + 40, y: middle.y + 40 });
  await page.dblclick("#zoom-out");
  assert.equal(await picture(), whole);
  assert.match(await page.textContent("#query .name"), /Cl-trem-E4/);
});

test("train, evaluate and consensus read the judgments as they are", () => {
  const judgments = "notes.library.judgments";
  timbrel(folder, "train", "notes.library", "--labels", judgments, "--listener", LISTENER, "-o", "mine.model");
  const scores = JSON.parse(timbrel(folder, "evaluate", "notes.library", "--labels", judgments, "--json"));
  assert.ok(scores.ap > 0.5);
  timbrel(folder, "consensus", judgments, "-o", "consensus.csv");
  assert.equal(fs.readFileSync(`${folder}/consensus.csv`, "utf8").trim().split("\n").length, 1 + 8);
});

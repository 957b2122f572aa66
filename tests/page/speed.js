// Times the page of a running instance that has graphs named graph-1 to graph-100000: node speed.js URL

import { launch } from "./browser.js";

const ROUNDS = 9;

const browser = await launch();
const page = await browser.newPage();
/** @type {Record<string, () => Promise<unknown>>} */
const steps = {
  async load() {
    await page.goto(process.argv[2]);
    await page.waitForSelector("#view .dot", { state: "attached" });
  },
  async search() {
    await page.fill("#search", "graph-7777");
    await page.waitForFunction(() => document.getElementById("range")?.textContent === "1–11 of 11");
  },
  async open() {
    await page.dispatchEvent("#graphs a", "click");
    await page.waitForFunction(() => document.querySelector("h1")?.textContent === "graph-7777");
    await page.waitForSelector("#view .cards");
  },
};

const times = Object.keys(steps).map(() => /** @type {number[]} */ ([]));
for (let round = 0; round < ROUNDS; round++) {
  await page.goto("about:blank");
  for (const [index, step] of Object.values(steps).entries()) {
    const start = performance.now();
    await step();
    times[index].push(performance.now() - start);
  }
}
for (const [index, name] of Object.keys(steps).entries()) {
  console.log(`${name}: median ${times[index].sort((a, b) => a - b)[ROUNDS >> 1].toFixed(0)} ms`);
}
await browser.close();

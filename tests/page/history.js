// A graph's past, and its windows.

import assert from "node:assert/strict";

import { DAY, HOUR, PHONE, assertTidy, block, card, createApp, figure, names, once, pageTest, tabTo } from "./app.js";
import { until } from "./processes.js";

/** @import { Page } from "playwright-core" */

/** @param {Page} page @param {string} label */
function chart(page, label) {
  return page.getByRole("slider", { name: `${label} over time`, exact: true });
}

/** Waits until a chart has so many points. @param {Page} page @param {number} count */
function points(page, count) {
  return chart(page, "Edges").and(page.locator(`[aria-valuemax="${count - 1}"]`)).waitFor();
}

pageTest("among 2,000 graphs a small one's history is read back when it is opened, also after a restart", async (page) => {
  const app = await createApp("tenants", 1);
  const instance = await app.start();
  for (let round = 1; round <= 16; round++) {
    const others = names("tenant-", 2000).map((graph) => ({ graph, edges: block([`a${round}`], ["b", "c"]) }));
    await app.send(...others, { graph: "small", edges: block([`a${round}`], ["b"]) });
    await instance.estimate("small", ({ records }) => records === round);
  }
  await page.goto(`${instance.site}#graph=small`);
  await points(page, 16);
  await instance.restart();
  await page.reload();
  await points(page, 16);

  await page.getByLabel("Search graphs").fill("tenant");
  await page.getByLabel("Sort by").selectOption("name");
  await page.getByText("1–50 of 2,000").waitFor();
  assert.deepEqual(await page.locator("#graphs .name").allTextContents(), names("tenant-", 50));
  await instance.stop();
});

const MARCH = Date.parse("2024-03-01T00:00:00Z");
const LONG = `${"a-very-long-name-".repeat(6)}1`;

/** Windows of a day, of which the one of 4 March is empty. That of the 7th is the current one, and the 6th is in its grace. */
const daily = once(async () => {
  const app = await createApp("daily", 1, "window.size=1d", "window.grace=12h", "window.idle=1h", "input.time=/t");
  const instance = await app.start();
  /** @param {string} graph @param {number} day @param {number} count */
  const batch = (graph, day, count) => ({ graph, at: MARCH + (day - 1) * DAY + HOUR, edges: block([`${LONG}${day}`], names(LONG, count).map((it) => `x${it}`)) });
  const days = [1, 2, 3, 5, 6, 7];
  await app.send(...days.flatMap((day) => [batch("calls", day, 10 * day), batch(LONG, day, day === 7 ? 5 : 100)]));
  await instance.estimate(LONG, ({ records }) => records === 5);
  return { app, instance, batch };
});

pageTest("each window can be opened, linked and compared, and the charts tell open and empty ones", async (page) => {
  const { instance } = await daily();
  await page.goto(`${instance.site}#graph=calls`);
  await figure(page, "Edges", "70");
  await points(page, 6);
  assert.equal(await chart(page, "Edges").locator(".dot.open").count(), 2);
  const joined = await chart(page, "Edges").locator(".line").evaluateAll((all) => all.map((it) => it.getAttribute("points")?.split(" ").length));
  assert.deepEqual(joined, [3]);

  await page.getByRole("combobox", { name: "Window" }).selectOption({ label: "3 Mar 2024 00:00 to 4 Mar 2024 00:00 UTC" });
  await figure(page, "Edges", "30");
  await tabTo(page, page.getByRole("button", { name: "Earlier" }));
  await page.keyboard.press("Enter");
  await figure(page, "Edges", "20");
  await page.getByLabel("Compare with").selectOption("2024-03-06T00:00:00Z");
  await instance.restart();
  await page.reload();
  await page.getByText("closed window", { exact: true }).waitFor();
  await card(page, "Edges").getByText("−30 (−60%) against 50").waitFor();
  await card(page, "Hubs, by degree").getByText(`${LONG}2`, { exact: true }).waitFor();
});

pageTest("windows that a chart has no room for are told of, and can still be opened", async (page) => {
  const app = await createApp("hourly", 1, "window.size=1h", "window.grace=1h", "input.time=/t");
  const instance = await app.start();
  await app.send(...names("", 300).map((_, hour) => ({ graph: "g", at: MARCH + hour * HOUR, edges: block(["a"], names("b", hour ? 1 : 7)) })));
  await instance.estimate("g", ({ window }) => Date.parse(window.end) === MARCH + 300 * HOUR);
  await page.goto(`${instance.site}#graph=g`);
  await page.getByText("Earlier windows are not drawn").waitFor();
  await page.getByRole("combobox", { name: "Window" }).selectOption({ index: 240 });
  await page.getByRole("combobox", { name: "Window" }).selectOption("2024-03-01T01:00:00Z");
  await figure(page, "Edges", "7");
  await page.getByText("Later windows are not drawn").waitFor();
  await instance.stop();
});

pageTest("after a late edge and strays far ahead the current window stays, and the list is sorted by it", async (page) => {
  const { app, instance, batch } = await daily();
  // The first is so far ahead that it is a dead letter, and the second opens a window.
  const strays = ["2100-01-01", "2025-06-01"].map((day) => ({ ...batch("calls", 1, 1), at: Date.parse(day) }));
  await app.send(batch(LONG, 6, 101), batch("calls", 6, 61), ...strays, batch("last", 7, 1));
  for (const step of [async () => {}, instance.restart]) {
    await step();
    await instance.estimate("last", () => true);
    const ends = (await instance.get("estimates?graph=calls")).map((/** @type {any} */ it) => it.window.end);
    assert.deepEqual(ends, ["2024-03-08T00:00:00Z", "2024-03-06T00:00:00Z"]);
    await page.goto("about:blank");
    await page.goto(`${instance.site}#graph=calls`);
    await figure(page, "Edges", "70");
    await page.getByText("Not drawn: 1 window ahead of event time").waitFor();
    await points(page, 6);
    await page.getByLabel("Sort by").selectOption("edges");
    const shown = () => page.locator("#graphs .muted:not(.warn)").allTextContents();
    await until("the order", async () => String((await shown()).map((text) => Number.parseInt(text))) === "70,5,1");
  }
});

pageTest(
  "on a phone in another zone: a chart's values by touch and by keyboard, with whole names and nothing overlapping",
  async (page) => {
    const { instance } = await daily();
    await page.goto(`${instance.site}#graph=${LONG}`);
    await points(page, 6);
    await chart(page, "Edges").tap({ position: { x: 50, y: 40 } });
    await card(page, "Edges").getByText("100 · 1 Mar 2024 05:30 to 2 Mar 2024 05:30 GMT+5:30").waitFor();
    await tabTo(page, chart(page, "Triangles"));
    await page.keyboard.press("Home");
    await page.keyboard.press("ArrowRight");
    await card(page, "Triangles").getByText("0 · 2 Mar 2024 05:30 to").waitFor();
    await page.getByText(/zone, Asia\/(Kolkata|Calcutta)/).waitFor();
    await assertTidy(page);
  },
  { ...PHONE, timezoneId: "Asia/Kolkata" },
);

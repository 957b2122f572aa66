// From the list of alerts to a member's figures.

import assert from "node:assert/strict";

import { BINARY, HOUR, MINUTE, PHONE, assertTidy, block, card, clique, createApp, names, once, pageTest, tabTo } from "./app.js";
import { start, until } from "./processes.js";

/** @import { Page } from "playwright-core" */

const START = Date.parse("2024-03-01T00:00:00Z");
const RING = [...names("customer-account-of-the-northern-branch-", 9), "<img src=x>"];

/** Two instances, and three alerts in two graphs that lie in different partitions. */
const alerted = once(async () => {
  const app = await createApp("fraud", 2, "alerts.span=1h", "input.time=/t");
  const instances = [await app.start(), await app.start()];
  const planted = new Map([
    [20, { graph: "payments", partition: 0, edges: clique(RING) }],
    [30, { graph: "cards", partition: 1, edges: block(names("card-", 8), names("shop-", 6)) }],
    [40, { graph: "payments", partition: 0, edges: block(names("payer-", 70), ["mule"]) }],
  ]);
  const batches = names("", 60).flatMap((_, step) => {
    const at = START + 10 * MINUTE * step;
    const usual = ["payments", "cards"].map((graph, partition) => ({ graph, partition, edges: block([`a${step}`], [`b${step}`]) }));
    return [...usual, planted.get(step) ?? []].flat().map((batch) => ({ ...batch, at }));
  });
  await app.send(...batches);
  for (const instance of instances) {
    await until("three alerts", async () => (await instance.get("alerts"))?.length === 3);
    await until("a partition each", async () => (await instance.get("status")).partitions.length === 1);
  }
  return instances;
});

/** @param {Page} page */
function rows(page) {
  return card(page, "Newest first").getByRole("listitem");
}

/** The centres of the drawing's nodes. @param {Page} page */
async function spots(page) {
  await page.locator(".member").first().waitFor();
  const circles = page.locator(".member circle");
  return circles.evaluateAll((all) => all.map((it) => ["cx", "cy"].map((axis) => Number(it.getAttribute(axis)))));
}

pageTest("either instance lists all alerts, draws a ring, and gives a member's figures", async (page) => {
  for (const { site } of await alerted()) {
    await page.goto(site);
    await page.getByRole("link", { name: "Alerts 3" }).click();
    await rows(page).first().waitFor();
    assert.deepEqual(await rows(page).locator("strong").allTextContents(), ["Rising hub", "Dense group", "Dense group"]);
    await rows(page).last().click();
    await page.getByRole("img", { name: "A group of 10 nodes, with 45 joined pairs" }).waitFor();
    assert.equal(await page.locator(".edge").count(), 45);
    assert.equal(new Set(await page.locator(".member text").allTextContents()).size, 10);
    assert.deepEqual((await card(page, "Members").getByRole("link").allTextContents()).sort(), RING.toSorted());
    await page.locator(".member", { hasText: RING[9] }).locator("circle").click();
    await card(page, "Node").getByText("Degree9Triangles36Clustering1").waitFor();
    assert.equal(await page.locator(".edge.chosen").count(), 9);
    assert.equal(await page.locator("main img").count(), 0);
    await assertTidy(page);
  }
});

pageTest("by keyboard: from a graph to its alerts, to a star, and to its hub's figures", async (page) => {
  await page.goto(`${(await alerted())[0].site}#graph=payments`);
  const press = async (/** @type {import("playwright-core").Locator} */ target) => {
    await tabTo(page, target);
    await page.keyboard.press("Enter");
  };
  await press(page.getByRole("button", { name: "Skip the list" }));
  await press(page.getByRole("link", { name: "List this graph's 2 alerts" }));
  await press(card(page, "Newest first").getByRole("link", { name: /^Rising hub/ }));
  await page.getByRole("img", { name: /A star: one hub and \d\d neighbours/ }).waitFor();
  const [[x, y], ...leaves] = await spots(page);
  assert.equal(new Set(leaves.map((leaf) => Math.hypot(leaf[0] - x, leaf[1] - y).toFixed(1))).size, 1);
  await press(card(page, "Members").getByRole("link", { name: "mule" }));
  await card(page, "Node").getByText("Degree70").waitFor();
  await press(card(page, "Edges").locator("summary"));
  await card(page, "Edges").getByText("payer-0 → mule").waitFor();
});

pageTest(
  "on a phone a block has two sides, and its link works on the other instance and after a restart",
  async (page) => {
    const [one, other] = await alerted();
    await page.goto(`${one.site}#view=alerts&graph=cards`);
    await rows(page).tap();
    await page.getByRole("img", { name: /Two sides, of (8 and 6|6 and 8) nodes/ }).waitFor();
    assert.equal(new Set((await spots(page)).map(([x]) => x)).size, 2);
    await card(page, "Members").getByRole("link", { name: "shop-0" }).tap();
    await card(page, "Node").getByText("Degree8").waitFor();
    await assertTidy(page);

    await other.restart();
    await page.goto(other.site + new URL(page.url()).hash);
    await page.getByRole("img", { name: /Two sides/ }).waitFor();
    await card(page, "Node").getByText("Degree8").waitFor();
  },
  PHONE,
);

for (const [screen, options] of Object.entries({ desktop: {}, phone: PHONE })) {
  pageTest(
    `the largest alerts keep their nodes apart and in view, on a ${screen}`,
    async (page) => {
      const large = {
        "A star": block(["hub"], names("payer-", 1000)),
        "A group": clique(names("member-", 45)),
        "Two sides": [...block(names("card-", 120), names("shop-", 8)), ...block(["shop-0"], ["shop-1", "shop-2"])],
      };
      await page.route("**/page/alert?*", (route) => {
        const edges = Object.values(large)[Number(new URL(route.request().url()).searchParams.get("id"))];
        const time = new Date(START + HOUR).toISOString();
        return route.fulfill({ json: { graph: "payments", kind: "dense_group", time, message: "", nodes: [], edges } });
      });
      for (const [id, name] of Object.keys(large).entries()) {
        await page.goto(`${(await alerted())[0].site}#graph=payments&alert=${id}`);
        await page.getByRole("img", { name }).waitFor();
        const all = await spots(page);
        assert.ok(all.every(([x, y], place) => all.slice(0, place).every((other) => Math.hypot(x - other[0], y - other[1]) > 4.5)), name);
        await assertTidy(page);
      }
    },
    options,
  );
}

pageTest("the demo's page has its ring and its mule, and its graph keeps moving", async (page) => {
  const demo = start(BINARY, ["demo", "--stay", "--listen", "127.0.0.1:0"]);
  try {
    const [, address] = await demo.says(/The stream goes on, and the page stays up at (\S+),/);
    await page.goto(`${address}#view=alerts`);
    await rows(page).filter({ hasText: "Rising hub" }).first().waitFor();
    await rows(page).filter({ hasText: "Dense group" }).last().click();
    await card(page, "Members").getByRole("link", { name: /^ring1-/ }).first().click();
    // The embedded cluster has no group to describe, and nodes are looked up all the same.
    await card(page, "Node").getByText("Degree").first().waitFor();

    const counts = new Set();
    await until("three counts of records", async () => {
      const latest = await (await fetch(`${address}estimates?graph=payments`)).text();
      return counts.add(latest.match(/"records":(\d+)/)?.[1]).size >= 3;
    });
  } finally {
    await demo.stop("SIGKILL");
  }
});

// The figures of a graph, and of its nodes.

import assert from "node:assert/strict";

import { PHONE, assertTidy, block, card, clique, createApp, names, once, pageTest, tabTo } from "./app.js";

const ODD = `<img src=x onerror="document.title='run'"> &amp; #?=+%`;

/** A sampled graph, an exact one, and one with odd names. */
const shop = once(async () => {
  const app = await createApp("shop", 1, "state.memory_per_graph=64KiB");
  const instance = await app.start();
  for (const half of [0, 1]) {
    const edges = names("", 20_000).map((index) => {
      const user = 2 * Number(index) + half;
      return /** @type {[string, string]} */ ([`user-${user % 9001}`, `user-${Math.floor(9001 * ((user * 0.618034) % 1) ** 4)}`]);
    });
    await app.send({ graph: "payments", edges });
    await instance.estimate("payments", ({ records }) => records === 20_000 * (half + 1));
  }
  const logins = [...clique(["ada", "bo", "cy"]), ...block(["ada"], names("guest-", 3))];
  await app.send({ graph: "logins", edges: logins }, { graph: ODD, edges: block([`${ODD}\n\u202e`], ["a", "b"]) });
  await instance.estimate(ODD, ({ records }) => records === 2);
  return instance;
});

pageTest("the largest graph is shown first, with bands, degrees, hubs and partitions", async (page) => {
  const { site, get } = await shop();
  await page.goto(site);
  await page.getByRole("heading", { name: "payments" }).waitFor();
  await card(page, "Triangles").locator(".band").waitFor();
  const [estimate] = await get("estimates?graph=payments");
  await card(page, "Records").getByText(estimate.records.toLocaleString("en"), { exact: true }).waitFor();
  await card(page, "Degree distribution").locator(".dot").nth(estimate.degrees.length - 1).waitFor();
  assert.equal(await card(page, "Hubs, by degree").locator(".name").first().textContent(), estimate.hubs[0].node);
  await page.getByRole("row", { name: /edges \/ 0 .* running/ }).waitFor();
});

pageTest("a search narrows the list, and a graph has an address of its own", async (page) => {
  const { site } = await shop();
  await page.goto(site);
  await page.getByText("1–3 of 3").waitFor();
  await page.getByLabel("Search graphs").fill("LOG");
  await page.getByText("1–1 of 1").waitFor();
  await page.getByRole("link", { name: /logins/ }).click();
  await page.reload();
  await page.getByRole("heading", { name: "logins" }).waitFor();
  await page.getByText("exact", { exact: true }).waitFor();
});

pageTest("names and warnings stay text, whatever they hold", async (page) => {
  const { site } = await shop();
  await page.route("**/page/graph?*", async (route) => {
    const graph = await (await route.fetch()).json();
    graph.latest.estimates[0].warnings = [{ code: "odd", message: ODD }];
    await route.fulfill({ json: graph });
  });
  await page.goto(site);
  await page.locator("#graphs").getByText(ODD).click();
  await page.locator("h1").getByText(ODD).waitFor();
  assert.equal(await page.locator("#heading .notice").textContent(), `odd: ${ODD}`);
  await page.locator(".rank").first().click();
  await card(page, "Node").getByText("Exact").waitFor();
  assert.equal(await card(page, "Node").locator("h3").textContent(), `${ODD}\\u000a\\u202e`);
  assert.equal(await page.locator("main img, nav img").count(), 0);
  await page.unrouteAll({ behavior: "ignoreErrors" });
});

pageTest("a hub links to its figures, and a node is found by keyboard", async (page) => {
  const { site } = await shop();
  await page.goto(`${site}#graph=logins`);
  await tabTo(page, card(page, "Hubs, by degree").getByRole("link", { name: /^ada/ }));
  await page.keyboard.press("Enter");
  const figures = card(page, "Node").locator("dl");
  await figures.waitFor();
  assert.equal(await figures.textContent(), "Degree5Triangles1Clustering0.1");

  await tabTo(page, page.getByLabel("Node's name"));
  await page.keyboard.type("nobody");
  await page.keyboard.press("Enter");
  await page.reload();
  await card(page, "Node").getByText("The graph has no edge of this node").waitFor();
  assert.equal(await page.getByLabel("Node's name").inputValue(), "nobody");
});

pageTest(
  "in a sampled graph a hub has an interval, and a node that is not seen is at most so many",
  async (page) => {
    const { site, get } = await shop();
    const node = (/** @type {string} */ name) => get(`nodes?graph=payments&node=${name}`);
    const [{ degree }, unseen] = [await node("user-0"), await node("stranger")];
    await page.goto(`${site}#graph=payments&node=user-0`);
    assert.ok(degree.low > 0 && degree.low < degree.high);
    assert.match((await card(page, "Node").locator("dd").first().textContent()) ?? "", /[\d.,]K? to [\d.,]+/);
    await page.getByLabel("Node's name").fill("stranger");
    await page.getByRole("button", { name: "Look up" }).tap();
    await card(page, "Node").locator("dd").first().getByText(`at most ${Math.ceil(unseen.degree.high)}`).waitFor();
    await assertTidy(page);
  },
  PHONE,
);

pageTest("a sampled hub has its interval, and an empty list says why", async (page) => {
  const { site, get } = await shop();
  const graph = await get("page/graph?name=logins");
  Object.assign(graph.latest.estimates[0], {
    exact: false,
    hubs: [{ node: "ada", degree: 1200 }],
    hub_intervals: [{ value: 1200, low: 1100, high: 1350 }],
    triangle_hubs: [],
    triangle_hub_intervals: [],
  });
  await page.route("**/page/graph?*", (route) => route.fulfill({ json: graph }));
  await page.goto(`${site}#graph=logins`);
  await card(page, "Hubs, by degree").getByText("1,100 to 1,350").waitFor();
  await card(page, "Hubs, by triangles").getByText("No node stands clear").waitFor();
});

pageTest("squares and directed figures have cards only where a record has them", async (page) => {
  const { site, get } = await shop();
  await page.goto(`${site}#graph=logins`);
  await card(page, "Transitivity").waitFor();
  assert.equal(await card(page, "Squares").or(card(page, "Senders")).count(), 0);

  const graph = await get("page/graph?name=logins");
  const around = (/** @type {number} */ value) => ({ value, low: 0.9 * value, high: 1.1 * value });
  const lists = { senders: [{ node: "ada", degree: 100 }], sender_intervals: [around(100)] };
  const directed = { edges: around(500), reciprocity: around(0.25), cycles: around(40), receivers: [], receiver_intervals: [] };
  Object.assign(graph.latest.estimates[0], { exact: false, squares: around(700), directed: { ...directed, ...lists } });
  for (const point of graph.history[0].points) point.cycles = [36, 40, 44];
  await page.route("**/page/graph?*", (route) => route.fulfill({ json: graph }));
  await page.reload();
  await card(page, "Squares").getByText("630 to 770").waitFor();
  await card(page, "Reciprocity").locator("strong").getByText("0.25").waitFor();
  await card(page, "Directed cycles").locator("svg").waitFor();
  await card(page, "Senders").getByText("90 to 110").waitFor();
  await card(page, "Receivers").getByText("No node stands clear").waitFor();
});

pageTest("a window of all time is named by its end, and deletions are counted beside the records", async (page) => {
  const { site, get } = await shop();
  const graph = await get("page/graph?name=logins");
  const window = { start: "1970-01-01T00:00:00Z", end: "2024-03-15T12:00:00Z" };
  Object.assign(graph.latest.estimates[0], { window, deletions: 1200 });
  await page.route("**/page/graph?*", (route) => route.fulfill({ json: graph }));
  await page.goto(`${site}#graph=logins`);
  await page.getByText(/everything up to 1\d Mar 2024/).waitFor();
  await card(page, "Records").getByText("deletions: 1,200").waitFor();
});

pageTest("it follows the system's light or dark scheme", async (page) => {
  const { site } = await shop();
  await page.goto(site);
  const red = () => page.evaluate(() => Number(getComputedStyle(document.body).backgroundColor.match(/\d+/)));
  assert.ok((await red()) > 200);
  await page.emulateMedia({ colorScheme: "dark" });
  assert.ok((await red()) < 50);
});

pageTest("it says when the service stops answering, and recovers by itself", async (page) => {
  const { site } = await shop();
  await page.goto(site);
  await page.getByRole("status").getByText("running").waitFor();
  await page.context().setOffline(true);
  await page.getByText("graphtap is not answering").waitFor();
  await page.context().setOffline(false);
  await page.getByRole("status").getByText("running").waitFor();
});

pageTest("with alerts off, their list says how to turn them on", async (page) => {
  const { site } = await shop();
  await page.goto(site);
  await page.getByRole("link", { name: "Alerts off" }).click();
  await page.getByText("Alerts are off; set alerts.span").waitFor();
});

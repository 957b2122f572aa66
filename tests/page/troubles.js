// What the page says when something is wrong. The last test stops the broker.

import assert from "node:assert/strict";

import { PHONE, assertTidy, block, broker, card, clique, createApp, figure, names, once, pageTest } from "./app.js";
import { until } from "./processes.js";

const TRIANGLE = clique(["a", "b", "c"]);

pageTest("a key in two partitions stays marked as a part, after 10,000 other estimates and a restart", async (page) => {
  const app = await createApp("torn", 2);
  const instance = await app.start();
  await app.send(...[0, 1].map((partition) => ({ graph: "torn", partition, edges: TRIANGLE })));
  await instance.estimate("torn", ({ warnings }) => warnings.length > 0);
  await app.send(...names("other-", 12_000).map((graph) => ({ graph, edges: block(["a"], ["b"]) })));
  await until("the other graphs", async () => (await instance.get("status")).records === 12_006);
  await instance.restart();
  await page.goto(`${instance.site}#graph=torn&node=a`);
  await page.getByText("may be only a part", { exact: true }).waitFor();
  await page.locator("#heading").getByText(/split_key: .* \(0, 1\)/).waitFor();
  await card(page, "Node").getByText("is in more than one partition").waitFor();
  await page.getByText("Keys in more than one partition: 1.").waitFor();
  assert.equal(await page.getByText("exact", { exact: true }).count(), 0);
  await instance.stop();
});

const pair = once(async () => {
  const app = await createApp("pair", 2);
  const instances = [await app.start(), await app.start()];
  await app.send({ graph: "left", partition: 0, edges: TRIANGLE }, { graph: "right", partition: 1, edges: block(["a"], ["b"]) });
  for (const instance of instances) {
    await until("a partition each", async () => (await instance.get("status")).partitions.length === 1);
    for (const graph of ["left", "right"]) await instance.estimate(graph, () => true);
  }
  return { app, instances };
});

pageTest("a selection pauses the page and says so", async (page) => {
  const { app, instances } = await pair();
  await page.goto(`${instances[0].site}#graph=right`);
  await figure(page, "Edges", "1");
  await card(page, "Edges").locator("h2").dblclick({ position: { x: 10, y: 8 } });
  await page.getByText("Paused while text is selected").waitFor();
  await app.send({ graph: "right", partition: 1, edges: block(["a"], ["c"]) });
  await instances[0].estimate("right", ({ records }) => records === 2);
  // The second request is sent only after the first answer has been dealt with.
  for (let turn = 0; turn < 2; turn++) await page.waitForRequest("**/page/graph?*");
  assert.equal(await page.evaluate(() => String(getSelection())), "Edges");
  await page.locator("header strong").click();
  await figure(page, "Edges", "2");
  await page.getByText("Paused while").waitFor({ state: "hidden" });
});

pageTest(
  "unreadable records are told with their reason, topic and remedy, on every instance and after a restart",
  async (page) => {
    const { app, instances } = await pair();
    await app.write(names("", 1000).map(() => ({ key: "left", value: '{"payer": 1}', partition: 0 })));
    for (const step of [async () => {}, () => instances[0].restart()]) {
      await step();
      for (const { site } of instances) {
        await page.goto(site);
        const notice = page.locator(".notice", { hasText: "1,000 records could not be read" });
        assert.match((await notice.textContent()) ?? "", /topic pair\.dead-letters.*reason: “.+” \(1,000 times.*graphtap check/);
        await page.getByRole("status").getByText("with dead letters").waitFor();
      }
    }
    await assertTidy(page);
  },
  PHONE,
);

pageTest("each instance shows all partitions with owner and lag, and those of one that is killed move", async (page) => {
  const { app, instances } = await pair();
  const [one, other] = instances;
  const row = (/** @type {string} */ text) => card(page, "Partitions").getByRole("row", { name: text });
  await page.goto(`${other.site}#graph=left`);
  await page.locator("header").getByText(other.address).waitFor();
  await row(`${other.address} (here) running`).waitFor();
  await row(one.address).locator("[data-label=Lag]").getByText("0", { exact: true }).waitFor();

  await page.goto(`${one.site}#graph=left`);
  await figure(page, "Edges", "3");
  await row(other.address).waitFor();
  await other.stop("SIGKILL");
  await row(`${one.address} (here) running`).nth(1).waitFor();
  await app.send({ graph: "left", partition: 0, edges: block(["a"], ["d"]) });
  await figure(page, "Edges", "4");
});

pageTest("while the service is down, a graph that is clicked never has another's figures", async (page) => {
  const [instance] = (await pair()).instances;
  await page.goto(`${instance.site}#graph=left`);
  await card(page, "Edges").waitFor();
  await page.locator("#graphs").getByText("right").waitFor();
  await instance.stop();
  await page.getByText(/not answering at .* What is shown is from [\d:]+ UTC/).waitFor();
  await page.locator("#graphs").getByText("right").click();
  await page.getByText("This can't be loaded").waitFor();
  assert.equal(await page.locator("h1").textContent(), "right");
  assert.equal(await card(page, "Edges").count(), 0);
  await instance.resume();
  await card(page, "Edges").waitFor();
  await page.getByText(/can't be loaded|not answering/).waitFor({ state: "hidden" });
});

pageTest("when the broker stops, it says which address, since when, and that nothing is counted", async (page) => {
  const [instance] = (await pair()).instances;
  await page.goto(instance.site);
  await page.getByRole("status").getByText("running").waitFor();
  const stopped = Date.now();
  await broker.stop();
  await page.getByRole("status").getByText("Kafka is unreachable").waitFor();
  const notice = page.locator("#notices .bad");
  assert.match((await notice.textContent()) ?? "", RegExp(`^Kafka at ${broker.address} can't be reached since [\\d:]+ UTC.*Nothing is counted`));
  const { outage, now } = await instance.get("status");
  assert.ok(outage.since > stopped - 5000 && outage.since < now - 4000);
  assert.doesNotMatch((await page.locator("body").textContent()) ?? "", /consumer group|This page is behind/);
});

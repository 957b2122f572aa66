// An app of the real binary on a real broker, and tests that have a page of their own.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";

import { launch } from "./browser.js";
import { startBroker } from "./kafka.js";
import { PATIENCE_MS, freePort, start, until } from "./processes.js";

/** @import { BrowserContextOptions, Page } from "playwright-core" */
/** @typedef {{graph: string, edges: [string, string][], at?: number, partition?: number}} Batch */

export const BINARY =
  process.env.GRAPHTAP_BINARY ?? fileURLToPath(new URL("../../target/test/release/graphtap", import.meta.url));
export const PHONE = { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true };
export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

const QUICK = [
  "output.every=100ms",
  "kafka.properties.session.timeout.ms=3000",
  "kafka.properties.heartbeat.interval.ms=200",
  "kafka.properties.transaction.timeout.ms=3000",
];

export const [broker, browser] = await Promise.all([startBroker(), launch()]);
/** @type {Set<ReturnType<typeof start>>} */
const instances = new Set();

after(async () => {
  await Promise.all([...instances].map((instance) => instance.stop("SIGKILL")));
  await Promise.all([browser.close(), broker.stop()]);
});

/** @param {string} name @param {number} partitions @param {string[]} settings */
export async function createApp(name, partitions, ...settings) {
  const topic = `${name}.edges`;
  await broker.admin.createTopics({ topics: [{ topic, numPartitions: partitions }], waitForLeaders: false });
  const leaders = () => broker.admin.fetchTopicOffsets(topic).catch(() => null);
  await until(`the leaders of ${topic}`, leaders);
  const flags = [`kafka.brokers=${broker.address}`, `input.topics=${topic}`, ...QUICK, ...settings];
  /** @param {{key: string, value: string, partition?: number}[]} messages */
  const write = (messages) => broker.producer.send({ topic, messages });
  return {
    write,
    /** @param {Batch[]} batches */
    async send(...batches) {
      const messages = batches.flatMap(({ graph, edges, at, partition }) =>
        edges.map(([src, dst]) => ({ key: graph, value: JSON.stringify({ src, dst, t: at }), partition })),
      );
      for (let from = 0; from < messages.length; from += 3000) await write(messages.slice(from, from + 3000));
    },
    /** Starts an instance, which keeps its port over a restart. */
    async start() {
      const address = `127.0.0.1:${await freePort()}`;
      const args = ["run", "--app", name, ...[...flags, `http.listen=${address}`].flatMap((flag) => ["--set", flag])];
      const site = `http://${address}/`;
      /** @type {ReturnType<typeof start>} */
      let child;
      const instance = {
        address,
        site,
        /** The JSON of a successful answer. @param {string} path @returns {Promise<any>} */
        get: (path) => fetch(site + path).then((reply) => (reply.ok ? reply.json() : null)),
        async resume() {
          instances.add((child = start(BINARY, args)));
          await child.says(/metrics are at/);
          await until("readiness", async () => (await instance.get("status")).ready);
        },
        /** @param {NodeJS.Signals} signal */
        stop: (signal = "SIGTERM") => child.stop(signal),
        async restart() {
          await instance.stop();
          await instance.resume();
        },
        /** Waits for one of a graph's latest estimates. @param {string} graph @param {(estimate: any) => boolean} holds */
        estimate: (graph, holds) =>
          until(`an estimate of ${graph}`, async () => (await instance.get(`estimates?${new URLSearchParams({ graph })}`))?.find(holds)),
      };
      await instance.resume();
      return instance;
    },
  };
}

/**
 * A test with a page of its own, which must throw nothing, break no policy and load nothing from elsewhere.
 * @param {string} name @param {(page: Page) => Promise<void>} body @param {BrowserContextOptions} [options]
 */
export function pageTest(name, body, options = {}) {
  test(name, async (context) => {
    const page = await browser.newPage({ viewport: { width: 1280, height: 900 }, timezoneId: "UTC", ...options });
    context.after(() => page.close());
    page.setDefaultTimeout(PATIENCE_MS);
    /** @type {string[]} */
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (line) => line.text().includes("Content Security") && faults.push(line.text()));
    page.on("request", (request) => new URL(request.url()).hostname === "127.0.0.1" || faults.push(request.url()));
    await body(page);
    assert.deepEqual(faults, []);
  });
}

/**
 * What several tests share. The first that needs it makes it.
 * @template T
 * @param {() => Promise<T>} make
 */
export function once(make) {
  /** @type {Promise<T> | undefined} */
  let made;
  return () => (made ??= make());
}

/** @param {Page} page @param {string} label */
export function card(page, label) {
  return page.getByRole("region", { name: label, exact: true });
}

/** Waits until a card gives this figure. @param {Page} page @param {string} label @param {string} value */
export function figure(page, label, value) {
  return card(page, label).locator("strong").getByText(value, { exact: true }).waitFor();
}

/** @param {string} prefix @param {number} count */
export function names(prefix, count) {
  return Array.from({ length: count }, (_, index) => `${prefix}${index}`);
}

/** @param {string[]} sources @param {string[]} targets @returns {[string, string][]} */
export function block(sources, targets) {
  return sources.flatMap((source) => targets.map((target) => /** @type {[string, string]} */ ([source, target])));
}

/** @param {string[]} nodes */
export function clique(nodes) {
  return nodes.flatMap((node, place) => block([node], nodes.slice(place + 1)));
}

/** Nothing may reach past the screen's sides, and no label of a chart or a drawing may cover another. @param {Page} page */
export async function assertTidy(page) {
  const faults = await page.evaluate(async () => {
    await new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)));
    const width = document.documentElement.clientWidth;
    const all = [...document.querySelectorAll("header *, nav *, main *")];
    const outside = all.filter((part) => {
      const { left, right } = part.getBoundingClientRect();
      return right > width + 1 || left < -1;
    });
    const cut = all.filter((part) => part.matches(".name, .notice, td") && part.scrollWidth > part.clientWidth + 1);
    // The box around a label that is turned says little.
    const labels = all.filter((part) => part.matches(".axis span, svg text") && !/rotate\((?!0\))/.test(part.getAttribute("transform") ?? ""));
    const boxes = labels.map((label) => label.getBoundingClientRect());
    const covered = labels.filter((_, place) =>
      boxes.slice(0, place).some((a) => {
        const b = boxes[place];
        return a.left < b.right && b.left < a.right && a.top < b.bottom - 2 && b.top < a.bottom - 2;
      }),
    );
    return [...outside, ...cut, ...covered].map((part) => `${part.tagName} ${part.textContent?.slice(0, 100)}`);
  });
  assert.deepEqual(faults, []);
}

/** Presses Tab until the focus is on `target`. @param {Page} page @param {import("playwright-core").Locator} target */
export async function tabTo(page, target) {
  await target.waitFor();
  for (let presses = 0; presses < 100; presses++) {
    await page.keyboard.press("Tab");
    if (await target.evaluate((part) => part === document.activeElement)) return;
  }
  assert.fail(`the keyboard never reached ${target}`);
}

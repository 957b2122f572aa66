// Child processes, none of which outlives the tests.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { setTimeout } from "node:timers/promises";

/** How long anything may take on a loaded machine before a test gives up. */
export const PATIENCE_MS = 120_000;

/** @type {Set<import("node:child_process").ChildProcess>} */
const running = new Set();
process.on("exit", () => running.forEach((child) => child.kill("SIGKILL")));
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

/**
 * Asks `probe` until it gives something.
 * @template T
 * @param {string} what @param {() => T | Promise<T>} probe
 * @returns {Promise<NonNullable<T>>}
 */
export async function until(what, probe) {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await setTimeout(50)) {
    const found = await probe();
    if (found) return found;
  }
  throw new Error(`waited in vain for ${what}`);
}

/** @param {string} program @param {string[]} args */
export function start(program, args) {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("GRAPHTAP_")));
  const child = spawn(program, args, { env, stdio: ["ignore", "pipe", "pipe"] });
  running.add(child);
  let said = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (said += text));
  const ended = once(child, "close").finally(() => {
    running.delete(child);
    if (!child.killed) console.error(`${program} has ended unasked:\n${said}`);
  });
  return {
    /** @param {RegExp} pattern */
    says: (pattern) =>
      until(`${program} to say ${pattern}`, () => {
        if (!running.has(child) && !pattern.test(said)) throw new Error(`${program} has ended`);
        return said.match(pattern);
      }),
    /** @param {NodeJS.Signals} signal */
    async stop(signal) {
      child.kill(signal);
      await ended;
    },
  };
}

let nextPort = 20_000 + ((process.pid * 211) % 11_000);

/** A port below the range of outgoing connections, so that none takes it while its owner is down. */
export async function freePort() {
  for (;;) {
    const [port, server] = [nextPort++, createServer()];
    try {
      await once(server.listen(port, "127.0.0.1"), "listening");
      await once(server.close(), "close");
      return port;
    } catch {
      // It is taken.
    }
  }
}

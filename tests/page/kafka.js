// A real broker on loopback, from the jars that the Rust tests use.

import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

import kafkajs from "kafkajs";

import { freePort, start } from "./processes.js";

const inRepository = (/** @type {string} */ path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const CACHE = inRepository("target/tmp/kafka-4.1.2");

export async function startBroker() {
  if (!existsSync(join(CACHE, "lib"))) throw new Error("this needs Kafka's jars, which `tests/run --test kafka` fetches");
  const [directory, port, controller] = [mkdtempSync(join(CACHE, "page-")), await freePort(), await freePort()];
  const [address, file] = [`127.0.0.1:${port}`, join(directory, "broker.properties")];
  const properties = [
    readFileSync(inRepository("tests/support/broker.properties"), "utf8"),
    "node.id=0",
    `log.dirs=${join(directory, "data")}`,
    `controller.quorum.voters=0@127.0.0.1:${controller}`,
    `listeners=PLAINTEXT://${address},CONTROLLER://127.0.0.1:${controller}`,
    "offsets.topic.replication.factor=1",
    "transaction.state.log.replication.factor=1",
    "transaction.state.log.min.isr=1",
  ];
  writeFileSync(file, properties.join("\n"));
  const java = [
    ...["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData", "-Xmx512m", "-cp", join(CACHE, "lib/*")],
    `-XX:SharedArchiveFile=${join(CACHE, "broker.jsa")}`,
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
    "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info",
  ];
  const format = ["kafka.tools.StorageTool", "format", "--cluster-id=5L6g3nShT-eMCtK--X86sw", "--config", file];
  execFileSync("java", [...java, ...format], { stdio: "pipe" });
  const broker = start("java", [...java, "kafka.Kafka", file]);
  await broker.says(/Kafka Server started/);

  const client = new kafkajs.Kafka({ brokers: [address], logLevel: kafkajs.logLevel.NOTHING, retry: { retries: 10 } });
  const [admin, producer] = [client.admin(), client.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner })];
  await Promise.all([admin.connect(), producer.connect()]);
  return {
    address,
    admin,
    producer,
    async stop() {
      await Promise.all([admin.disconnect(), producer.disconnect()]);
      await broker.stop("SIGKILL");
      rmSync(directory, { recursive: true, force: true });
    },
  };
}

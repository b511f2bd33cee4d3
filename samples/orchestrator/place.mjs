// Asks each host what a new VM would cost, and reserves on the cheapest that can free the memory.
//
//   npm ci
//   node place.mjs NAME MIB HOST:PORT=DIRECTORY...
//
// Each DIRECTORY holds that host's api.crt and api.token.
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

const PASSING_FAULTS = [grpc.status.UNAVAILABLE, grpc.status.INTERNAL, grpc.status.RESOURCE_EXHAUSTED];

const protos = fileURLToPath(new URL("../../proto", import.meta.url));
const definition = loadSync("balancer/v1/control.proto", { includeDirs: [protos], enums: String, defaults: true });
const { Control } = grpc.loadPackageDefinition(definition).balancer.v1;

function connect(target) {
  const [address, directory] = target.split("=");
  const tls = grpc.credentials.createSsl(readFileSync(`${directory}/api.crt`));
  const headers = new grpc.Metadata();
  headers.set("authorization", `Bearer ${readFileSync(`${directory}/api.token`, "utf8").trim()}`);

  const client = new Control(address, tls, { "grpc.enable_http_proxy": 0 });
  const call = (method, request) => new Promise((resolve, reject) =>
    client[method](request, headers, { deadline: Date.now() + 10_000 }, (error, reply) =>
      error ? reject(error) : resolve(reply)));
  return { address, call, watch: (id) => client.WatchReservation({ id }, headers) };
}

// The host may restart meanwhile. The request's key makes it safe to send again.
async function reserve(host, request, attemptsLeft = 30) {
  try {
    let reservation = await host.call("CreateReservation", request);
    for await (const update of host.watch(reservation.id)) {
      reservation = update;
    }
    return reservation;
  } catch (error) {
    if (!PASSING_FAULTS.includes(error.code) || attemptsLeft === 0) {
      return { id: "none", reason: error.details };
    }
    await setTimeout(1000);
    return reserve(host, request, attemptsLeft - 1);
  }
}

const [vm, mib, ...targets] = process.argv.slice(2);
if (targets.length === 0 || !(mib > 0)) {
  console.error("Usage: node place.mjs NAME MIB HOST:PORT=DIRECTORY...");
  process.exit(2);
}

const sizeBytes = mib * 2 ** 20;
const offers = await Promise.all(targets.map(connect).map(async (host) => ({
  host,
  ...await host.call("Admit", { sizeBytes }).catch((error) => ({ fits: false, reason: error.details })),
})));
for (const { host, fits, cost, reason } of offers) {
  console.log(`${host.address}: ${fits ? `cost ${cost.toFixed(3)}` : "no"}. ${reason}`);
}

// An offer holds nothing, so the reservation may still fail. The next host is then tried.
for (const { host } of offers.filter((offer) => offer.fits).sort((one, other) => one.cost - other.cost)) {
  const { id, state, reason } = await reserve(host, { sizeBytes, vm, idempotencyKey: randomUUID() });
  console.log(`${host.address}: reservation ${id}. ${reason}`);
  if (state === "RESERVATION_STATE_GRANTED") {
    process.exit(0);
  }
}

console.error(`No host can take ${vm}.`);
process.exit(1);

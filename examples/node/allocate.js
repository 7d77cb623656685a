// Solves one part over gRPC, with nothing of Sparepool's but the files in protos/.
//
//     node allocate.js HOST:PORT INSTANCE.json

import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const [address, instanceFile] = process.argv.slice(2);
if (!instanceFile) {
  console.error("usage: node allocate.js HOST:PORT INSTANCE.json");
  process.exit(2);
}

const definition = protoLoader.loadSync("sparepool/v1/allocator.proto", {
  includeDirs: [fileURLToPath(new URL("../../protos", import.meta.url))],
  keepCase: true,
  enums: String,
  defaults: true,
});
const { AllocatorService } = grpc.loadPackageDefinition(definition).sparepool.v1;

// For a server with TLS, use grpc.credentials.createSsl().
const allocator = new AllocatorService(address, grpc.credentials.createInsecure(), {
  "grpc.max_receive_message_length": 32 * 2 ** 20,
  "grpc.enable_http_proxy": 0,
});

const metadata = new grpc.Metadata();
if (process.env.SPAREPOOL_TOKEN) {
  metadata.set("authorization", `Bearer ${process.env.SPAREPOOL_TOKEN}`);
}

const request = {
  instance: JSON.parse(readFileSync(instanceFile, "utf8")),
  request_id: randomUUID(),
};

allocator.Allocate(request, metadata, { deadline: Date.now() + 180_000 }, (error, response) => {
  allocator.close();
  if (error) {
    console.error(`${grpc.status[error.code]}: ${error.details}`);
    process.exitCode = 1;
    return;
  }
  const { item, status, evaluation, message } = response.solution;
  console.log(`${item}: ${status}`);
  if (!evaluation) {
    console.log(message);
    return;
  }
  for (const warehouse of evaluation.warehouses) {
    console.log(`${warehouse.id}: ${warehouse.stock}`);
  }
  console.log(`yearly cost: ${evaluation.cost.total.toFixed(2)}`);
});

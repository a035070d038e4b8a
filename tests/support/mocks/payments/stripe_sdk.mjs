// Stripe's official SDK as a service: one JSON request on each line in, one answer on each line out.
import { createInterface } from "node:readline";
import Stripe from "stripe";

const commands = {
  sign: (options) => Stripe.webhooks.generateTestHeaderString(options),
  call({ key, port, method, parameters }) {
    const options = { host: "127.0.0.1", port, protocol: "http", telemetry: false };
    const names = method.split(".");
    const name = names.pop();
    const resource = names.reduce((parent, child) => parent[child], new Stripe(key, options));
    return resource[name](...parameters);
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  const { command, ...options } = JSON.parse(line);
  try {
    console.log(JSON.stringify({ result: await commands[command](options) }));
  } catch (error) {
    console.log(JSON.stringify({ error: `${error.type}: ${error.message}` }));
  }
}

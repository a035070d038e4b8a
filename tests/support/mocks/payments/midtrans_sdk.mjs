// Makes calls with Midtrans's official SDK, and prints their results as a JSON list.
// Usage: node midtrans_sdk.mjs MOCK_URL SERVER_KEY '[["status", "order-1"], ...]'
import midtrans from "midtrans-client";
import ApiConfig from "midtrans-client/lib/apiConfig.js";

const [url, serverKey, calls] = process.argv.slice(2);
if (new URL(url).hostname !== "127.0.0.1") {
  throw new Error("The SDK may only talk to a mock on loopback.");
}
// The SDK has no option for its hosts, so each is replaced before any client exists.
for (const name of Object.keys(ApiConfig).filter((key) => key.endsWith("_BASE_URL"))) {
  ApiConfig[name] = ApiConfig[name].replace(/^https:\/\/[^/]+/, url);
}

const snap = new midtrans.Snap({ isProduction: false, serverKey, clientKey: "unused" });
snap.httpClient.http_client.defaults.proxy = false;

const results = [];
for (const [name, ...parameters] of JSON.parse(calls)) {
  const owner = name in snap ? snap : snap.transaction;
  try {
    results.push(await owner[name](...parameters));
  } catch (error) {
    results.push({ failed: Number(error.httpStatusCode), response: error.ApiResponse });
  }
}
console.log(JSON.stringify(results));

// Uploads a file with tus-js-client: node tus_client.mjs ENDPOINT KEY FILE
//
// It prints a line for each response and for each tenth of the file, and then waits for a line
// from the test, which can thus break something at an exact point.
import fs from "node:fs";
import tus from "tus-js-client";

const [endpoint, key, path] = process.argv.slice(2);

function report(line) {
  fs.writeSync(1, `${line}\n`);
  fs.readSync(0, Buffer.alloc(1));
}

let tenths = 0;
const upload = new tus.Upload(fs.createReadStream(path), {
  endpoint,
  headers: { "X-API-Key": key },
  metadata: { filename: "course.bin" },
  chunkSize: 70_000_000,
  retryDelays: [0, 100, 500, 1000, 3000, 5000],
  onProgress(sent, size) {
    while (sent >= ((tenths + 1) * size) / 10) {
      report(`${++tenths}0%`);
    }
  },
  onAfterResponse: (request, response) => report(`${request.getMethod()} ${response.getStatus()}`),
  onSuccess() {
    report(upload.url);
    process.exit(0);
  },
  onError(error) {
    throw error;
  },
});
upload.start();

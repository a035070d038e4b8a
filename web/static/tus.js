// A client for tus 1.0, which sends a file in pieces and goes on from where the server stands after
// any interruption. It knows nothing of the page.
/* exported Upload, sendRequest */
"use strict";

const MAX_PARALLEL_UPLOADS = 2;
const MIN_PIECE_SIZE = 2 ** 16;
const FIRST_PIECE_SIZE = 2 ** 20;
const MAX_PIECE_SIZE = 2 ** 25; // Cloudflare refuses a body of more than 100 MB.
const MAX_PIECE_GROWTH = 4;
// Many proxies end a request after a minute, so a piece should take well under that.
const PIECE_MILLISECONDS = 15000;
const MAX_SILENCE_MILLISECONDS = 120000;
const FIRST_RETRY_MILLISECONDS = 500;
const MAX_RETRY_MILLISECONDS = 30000;
// A connection that is down is tried for as long as it takes, but a server that answers is not.
const MAX_REFUSALS = 20;

const NO_RESPONSE = 0;
const UNAUTHORIZED = 401;
const FORBIDDEN = 403;
const TOO_LARGE = 413;
const isSuccess = (status) => status >= 200 && status < 300;
const isGone = (status) => [404, 410].includes(status);
const isTemporary = (status) => [NO_RESPONSE, 408, 409, 423, 429].includes(status) || (status >= 500 && status !== 507);

// All uploads share a line and its proxies, so each piece learns from those before it.
const pieces = {
  size: FIRST_PIECE_SIZE,
  ceiling: MAX_PIECE_SIZE,

  resize(size) {
    this.size = Math.max(MIN_PIECE_SIZE, Math.min(2 ** Math.floor(Math.log2(size)), this.ceiling));
  },

  // A short piece, such as a file's last, shows the line's latency and not its speed.
  noteSuccess(length, milliseconds) {
    if (length > this.size / 2) {
      this.resize(length * Math.min(PIECE_MILLISECONDS / milliseconds, MAX_PIECE_GROWTH));
    }
  },

  // Some proxies refuse a large body by closing the connection, so any failure halves the size.
  noteFailure(length, status) {
    this.resize(Math.min(this.size, length) / 2);
    if (status === TOO_LARGE) {
      this.ceiling = this.size;
    }
  },
};

class ResponseError extends Error {
  constructor(request) {
    super(request.response?.message ?? `The server answered with status ${request.status}`);
    this.status = request.status;
    this.retryAfter = Number(request.getResponseHeader("Retry-After")) * 1000 || 0;
  }
}

// This uses XMLHttpRequest, because fetch() does not report how much of a body it has sent.
function sendRequest(method, url, { headers, body, signal, onProgress }) {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const request = new XMLHttpRequest();
    const abort = () => request.abort();
    let watchdog = setTimeout(abort, MAX_SILENCE_MILLISECONDS);
    signal?.addEventListener("abort", abort);
    request.upload.addEventListener("progress", ({ loaded }) => {
      clearTimeout(watchdog);
      watchdog = setTimeout(abort, MAX_SILENCE_MILLISECONDS);
      onProgress?.(loaded);
    });
    request.addEventListener("loadend", () => {
      clearTimeout(watchdog);
      signal?.removeEventListener("abort", abort);
      if (isSuccess(request.status)) {
        resolve(request);
      } else {
        reject(new ResponseError(request));
      }
    });
    request.open(method, url);
    request.responseType = "json";
    for (const [name, value] of Object.entries({ "Tus-Resumable": "1.0.0", ...headers })) {
      request.setRequestHeader(name, value);
    }
    request.send(body);
  });
}

// Ends early when the browser is back online, or on `signal`.
function waitToRetry(milliseconds, signal) {
  const waiting = new AbortController();
  return new Promise((resolve) => {
    setTimeout(resolve, milliseconds);
    addEventListener("online", resolve, { signal: waiting.signal });
    signal.addEventListener("abort", resolve, { signal: waiting.signal });
  }).finally(() => waiting.abort());
}

// To XMLHttpRequest, a folder or a file that has changed on disk looks like a broken connection.
async function checkReadable(file) {
  try {
    await (file.size > 0 ? file.slice(0, 1) : file).arrayBuffer();
  } catch {
    throw new Error("This is a folder, or a file that has been moved or changed. Choose the file again");
  }
}

function toBase64(text) {
  return btoa(String.fromCharCode(...new TextEncoder().encode(text)));
}

// `state` is "queued", "sending", "retrying", "paused", "failed", "finished" or "cancelled". The event
// "change" follows each change of it or of `sent`. After a failure, `error` says why.
//
// `server` has the `endpoint`, the signed-in `user`, a `csrfToken` and `renewCsrfToken()`.
class Upload extends EventTarget {
  // The uploads that this page holds. Two of them never share an id, even if their files look alike.
  static #held = new Set();

  state = "paused";
  id = null;
  sent = 0;
  error = null;
  #server;
  #storageKey;
  #stopper = null;
  #failures = 0;
  #refusals = 0;

  // `id` names an upload that is finished already, whose `file` needs only a name and a size.
  constructor(server, file, id = null) {
    super();
    this.#server = server;
    this.#storageKey = `postern-upload ${JSON.stringify([server.user, server.endpoint, file.name, file.size, file.lastModified])}`;
    this.file = file;
    if (id !== null) {
      Object.assign(this, { id, state: "finished", sent: file.size });
    }
    Upload.#held.add(this);
  }

  // For a page that is replaced without being unloaded. `areUsed` says that its form has succeeded.
  static releaseAll(areUsed) {
    for (const upload of Upload.#held) {
      upload.#stopper?.abort();
      if (areUsed) {
        upload.#remember(null);
      }
    }
    Upload.#held.clear();
  }

  static #startQueued() {
    const uploads = [...Upload.#held];
    const running = uploads.filter(({ state }) => state === "sending" || state === "retrying");
    if (running.length < MAX_PARALLEL_UPLOADS) {
      uploads.find(({ state }) => state === "queued")?.#run();
    }
  }

  start() {
    this.error = null;
    this.#enter("queued");
  }

  pause() {
    this.#stopper?.abort();
    this.#enter("paused");
  }

  fail(error) {
    this.error = error;
    this.#enter("failed");
  }

  cancel() {
    this.#stopper?.abort();
    Upload.#held.delete(this);
    this.#enter("cancelled");
    if (this.id !== null) {
      this.#remember(null);
      this.#terminate(this.id);
    }
  }

  // If this fails, the upload expires by itself.
  #terminate(id) {
    this.#request("DELETE", `${this.#server.endpoint}/${id}`).catch(() => {});
  }

  get #url() {
    return `${this.#server.endpoint}/${this.id}`;
  }

  #enter(state) {
    this.state = state;
    this.dispatchEvent(new Event("change"));
    Upload.#startQueued();
  }

  #advance(sent) {
    this.sent = sent;
    this.dispatchEvent(new Event("change"));
  }

  // An unfinished upload is kept in localStorage, where it outlives a crash. A finished one is kept
  // in sessionStorage, so that another tab cannot use it up while it waits in this tab's form.
  #remember(storageName) {
    try {
      localStorage.removeItem(this.#storageKey);
      sessionStorage.removeItem(this.#storageKey);
      window[storageName]?.setItem(this.#storageKey, this.id);
    } catch {
      // The storage is full or turned off, so the file starts over after a reload.
    }
  }

  #recall() {
    try {
      const id = sessionStorage.getItem(this.#storageKey) ?? localStorage.getItem(this.#storageKey);
      return [...Upload.#held].some((other) => other.id === id) ? null : id;
    } catch {
      return null;
    }
  }

  // A CSRF token expires during a long pause, and a new session needs a new one.
  async #request(method, url, options = {}) {
    const send = () => sendRequest(method, url, { ...options, headers: { ...options.headers, "X-CSRF-Token": this.#server.csrfToken } });
    try {
      return await send();
    } catch (error) {
      if (error.status !== FORBIDDEN) {
        throw error;
      }
      await this.#server.renewCsrfToken();
      return send();
    }
  }

  // Returns the server's offset, after creating the upload if the server does not have it.
  async #findOffset(signal) {
    this.id ??= this.#recall();
    try {
      if (this.id !== null) {
        const response = await this.#request("HEAD", this.#url, { signal });
        return Number(response.getResponseHeader("Upload-Offset"));
      }
    } catch (error) {
      if (!isGone(error.status)) {
        throw error;
      }
      this.id = null;
    }
    const headers = { "Upload-Length": this.file.size, "Upload-Metadata": `filename ${toBase64(this.file.name)}` };
    const response = await this.#request("POST", this.#server.endpoint, { headers });
    const id = response.getResponseHeader("Location").split("/").pop();
    // Creation is never aborted, since the server would then hold room for an upload that nobody knows.
    if (signal.aborted) {
      this.#terminate(id);
      throw signal.reason;
    }
    this.id = id;
    this.#remember("localStorage");
    return 0;
  }

  // Returns the new offset. A piece ends on a multiple of its size, which suits a bucket's parts.
  async #sendPiece(offset, signal) {
    const body = this.file.slice(offset, offset - (offset % pieces.size) + pieces.size);
    const headers = { "Content-Type": "application/offset+octet-stream", "Upload-Offset": offset };
    const onProgress = (loaded) => this.#advance(offset + loaded);
    const startTime = performance.now();
    try {
      const response = await this.#request("PATCH", this.#url, { headers, body, signal, onProgress });
      pieces.noteSuccess(body.size, performance.now() - startTime);
      return Number(response.getResponseHeader("Upload-Offset"));
    } catch (error) {
      if (!signal.aborted && (isTemporary(error.status) || error.status === TOO_LARGE)) {
        pieces.noteFailure(body.size, error.status);
      }
      error.isCuredByRetry = isGone(error.status) || (error.status === TOO_LARGE && body.size > MIN_PIECE_SIZE);
      throw error;
    }
  }

  async #sendRest(signal) {
    await checkReadable(this.file);
    let offset = await this.#findOffset(signal);
    signal.throwIfAborted();
    this.sent = offset;
    this.#enter("sending");
    while (offset < this.file.size) {
      offset = await this.#sendPiece(offset, signal);
      this.#failures = this.#refusals = 0;
    }
  }

  // Returns how long to wait before the next try, or null if there is to be none.
  #retryDelay(error) {
    this.#refusals += error.status === NO_RESPONSE ? 0 : 1;
    if (this.#refusals > MAX_REFUSALS || !(error.isCuredByRetry || isTemporary(error.status))) {
      return null;
    }
    if (error.status === TOO_LARGE) {
      return 0;
    }
    return Math.max(error.retryAfter, Math.min(FIRST_RETRY_MILLISECONDS * 2 ** this.#failures++, MAX_RETRY_MILLISECONDS));
  }

  async #run() {
    const { signal } = (this.#stopper = new AbortController());
    this.#failures = this.#refusals = 0;
    this.#enter("sending");
    while (!signal.aborted) {
      const error = await this.#sendRest(signal).catch((reason) => reason);
      if (signal.aborted) {
        return;
      }
      if (!error) {
        this.#remember("sessionStorage");
        this.#enter("finished");
        return;
      }
      const delay = this.#retryDelay(error);
      if (delay === null) {
        this.fail(Object.assign(error, { isSignedOut: error.status === UNAUTHORIZED }));
        return;
      }
      if (delay > 0) {
        this.#enter("retrying");
        await waitToRetry(delay, signal);
      }
    }
  }
}

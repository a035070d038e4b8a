// One row in a form's list of files: a stored file, an upload, or a stored file with the upload that
// is to replace it. Its markup is in parts/uploads.mustache. A row sends the event "row-change".
/* exported FileRow, formatSize */
"use strict";

const SIZE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB"];
// The server decides by a file's contents. This guess only chooses which rows offer the mark.
const PLAYABLE_TYPE = /^(video\/|audio\/|application\/pdf$)/;
const PLAYABLE_NAME = /\.(aac|flac|m4[abv]|mkv|mov|mp[34]|og[agv]|opus|pdf|wav|webm)$/i;

function formatSize(size) {
  const power = Math.min(Math.floor(Math.log2(Math.max(size, 1)) / 10), SIZE_UNITS.length - 1);
  return `${Number((size / 1024 ** power).toFixed(1))} ${SIZE_UNITS[power]}`;
}

function describeUpload({ state, sent, file, error }) {
  const progress = `${formatSize(sent)} of ${formatSize(file.size)}`;
  return {
    queued: "Waiting for its turn",
    sending: progress,
    retrying: `${navigator.onLine ? "Interrupted" : "Offline"} at ${progress}. It will go on by itself.`,
    paused: `Paused at ${progress}`,
    finished: "Uploaded",
    failed: error?.isSignedOut ? "You are signed out. Sign in again, come back here and press Retry." : `${error?.message}.`,
  }[state];
}

class FileRow {
  upload = null;
  isDeleted = false;

  // `stored` describes the file that the server has, if any: {id, name, size, title, isStreamable, canStream}.
  constructor(template, stored = null) {
    this.element = template.content.firstElementChild.cloneNode(true);
    this.stored = stored;
    this.parts = Object.fromEntries([...this.element.querySelectorAll("[data-part]")].map((part) => [part.dataset.part, part]));
    this.parts.pause.addEventListener("click", () => (this.isRunning ? this.upload.pause() : this.upload.start()));
    this.parts.remove.addEventListener("click", () => this.#onRemove());
  }

  get file() {
    return this.upload?.file ?? this.stored;
  }

  get isRunning() {
    return ["queued", "sending", "retrying"].includes(this.upload?.state);
  }

  get canStream() {
    const { canStream, type, name } = this.file;
    return canStream ?? (PLAYABLE_TYPE.test(type) || PLAYABLE_NAME.test(name));
  }

  // The row as an item of the field `file_list`.
  get values() {
    return {
      id: this.stored?.id,
      upload_id: this.upload?.id,
      title: this.parts.title.value,
      is_streamable: this.canStream && this.parts.streamable.checked,
      is_deleted: this.isDeleted,
    };
  }

  // `values` is such an item, as the server sends it back in a refused form.
  restore(values) {
    this.parts.title.value = values.title ?? "";
    this.parts.streamable.checked = values.is_streamable === "true";
    this.isDeleted = values.is_deleted === "true";
    // A restored upload has no type to guess from, and its name may not tell.
    if (this.upload !== null && this.parts.streamable.checked) {
      this.upload.file.canStream = true;
    }
    this.render();
  }

  setUpload(upload) {
    const previous = this.upload;
    this.upload = upload;
    previous?.cancel();
    upload?.addEventListener("change", () => this.upload === upload && this.render());
    this.render();
  }

  discard() {
    this.isDeleted = true;
    this.element.remove();
    this.upload?.cancel();
  }

  // A stored file is only marked, so that nothing is lost until the form is saved.
  #onRemove() {
    if (this.stored === null) {
      this.element.dispatchEvent(new Event("row-discard", { bubbles: true }));
    } else if (this.upload !== null) {
      this.setUpload(null);
    } else {
      this.isDeleted = !this.isDeleted;
      this.render();
    }
  }

  #label(part, text) {
    if (this.parts[part].textContent !== text) {
      this.parts[part].textContent = text;
    }
  }

  #renderUpload() {
    const { upload, parts } = this;
    const isUnfinished = upload !== null && upload.state !== "finished";
    const hasFailed = upload?.state === "failed";
    const canRestart = isUnfinished && !upload.error?.isFinal;
    if (!canRestart && document.activeElement === parts.pause) {
      parts.remove.focus();
    }
    parts.progress.hidden = !isUnfinished || hasFailed;
    parts.progress.value = upload?.sent / upload?.file.size || 0;
    parts.signIn.hidden = !upload?.error?.isSignedOut;
    parts.pause.hidden = !canRestart;
    this.#label("pause", { paused: "Resume", failed: "Retry" }[upload?.state] ?? "Pause");
    if (upload === null) {
      this.#label("remove", this.isDeleted ? "Keep" : "Delete");
      this.#label("status", this.isDeleted ? "It will be deleted when you save." : "");
    } else {
      const replaces = this.stored && !isUnfinished ? `. It replaces ${this.stored.name} when you save.` : "";
      this.#label("remove", this.stored || canRestart ? "Cancel" : "Remove");
      this.#label("status", describeUpload(upload) + replaces);
    }
  }

  render() {
    const { element, parts, file } = this;
    if (this.upload?.state === "cancelled") {
      return;
    }
    const state = this.isDeleted ? "deleted" : (this.upload?.state ?? "stored");
    const hasNewState = element.dataset.state !== state;
    element.dataset.state = state;
    this.#label("name", file.name);
    this.#label("size", file.size === undefined ? "" : formatSize(file.size));
    parts.group.setAttribute("aria-label", file.name);
    this.#renderUpload();
    if (parts.title) {
      parts.title.placeholder = file.name;
      parts.title.disabled = this.isDeleted;
      parts.replace.hidden = this.isDeleted || !parts.pause.hidden;
      parts.streaming.hidden = !this.canStream || this.isDeleted || state === "failed";
    }
    if (hasNewState) {
      element.dispatchEvent(new Event("row-change", { bubbles: true }));
    }
  }
}

// Makes a form's file field resumable: files go up as soon as they are chosen, and the form then
// sends only their ids. A field that takes several files gets a list in which they are also titled,
// marked, ordered, replaced and deleted. The markup is in parts/uploads.mustache.
/* global FileRow, Upload, formatSize, makeReorderable, sendRequest */
"use strict";

class UploadField {
  #rows = new WeakMap();
  #waitingButton = null;
  #savedList;

  constructor(root) {
    this.root = root;
    this.form = root.closest("form");
    this.input = root.querySelector(".dropzone input");
    this.list = root.querySelector(".upload-list");
    this.status = Object.assign(document.createElement("p"), { className: "hint waiting" });
    this.status.setAttribute("role", "status");
    this.form.append(this.status);
    this.server = this.#describeServer();
    // The input is emptied after each choice, so #checkUploads() checks that there is a file.
    this.input.required = false;
    root.classList.add("is-resumable");
    this.#load();
    this.#listen();
    for (const element of document.querySelectorAll("[data-without-script]")) {
      element.hidden = true;
    }
    // A file may have been chosen before this script ran.
    this.#takeFiles();
  }

  get rows() {
    return [...this.list.children].map((element) => this.#rows.get(element));
  }

  get uploads() {
    return this.rows.map(({ upload }) => upload).filter(Boolean);
  }

  get hasUnsavedChanges() {
    return this.uploads.length > 0 || (this.input.multiple && this.#listAsJson() !== this.#savedList);
  }

  #listAsJson() {
    return JSON.stringify(this.rows.map(({ values }) => values));
  }

  #describeServer() {
    const { form } = this;
    const { sitePath, user } = this.root.dataset;
    return {
      endpoint: `${sitePath}/api/uploads`,
      user,
      get csrfToken() {
        return form.elements.csrf_token.value;
      },
      // What follows the "~" is the page's form key, which stays.
      async renewCsrfToken() {
        const { response } = await sendRequest("GET", `${sitePath}/api/auth/csrf`, {});
        for (const field of document.getElementsByName("csrf_token")) {
          field.value = field.value.replace(/^[^~]*/, response.csrf_token);
        }
      },
    };
  }

  #addRow(stored) {
    const row = new FileRow(this.root.querySelector("template"), stored);
    this.#rows.set(row.element, row);
    this.list.append(row.element);
    row.parts.replace?.addEventListener("click", () => row.parts.replacement.click());
    row.parts.replacement?.addEventListener("change", ({ target }) => {
      if (target.files.length > 0) {
        this.#upload(row, target.files[0]);
        row.parts.remove.focus();
        target.value = "";
      }
    });
    return row;
  }

  // Shows the stored files, and over them whatever a refused form had changed.
  #load() {
    for (const { dataset } of this.root.querySelectorAll("[data-stored]")) {
      const { stored: id, name, size, title, isStreamable, canStream } = dataset;
      const row = this.#addRow({ id, name, size: Number(size), canStream: canStream === "true" });
      row.restore({ title: title === name ? "" : title, is_streamable: isStreamable });
    }
    this.#savedList = this.#listAsJson();

    const kept = new Map();
    for (const element of this.root.querySelectorAll("[data-kept]")) {
      const { kept: id, name, size } = element.dataset;
      kept.set(id, new Upload(this.server, { name, size: Number(size) }, id));
      element.remove();
    }
    const sentRows = JSON.parse(this.root.dataset.sent || "[]");
    for (const values of sentRows) {
      this.#restoreRow(values, kept.get(values.upload_id));
    }
    if (sentRows.length === 0) {
      kept.forEach((upload) => this.#addRow(null).setUpload(upload));
    }
  }

  #restoreRow(values, upload) {
    const storedRow = this.rows.find(({ stored }) => stored !== null && stored.id === values.id);
    if (!storedRow && !values.upload_id) {
      return;
    }
    const row = storedRow ?? this.#addRow(null);
    this.list.append(row.element);
    if (upload) {
      row.setUpload(upload);
    } else if (values.upload_id) {
      row.setUpload(new Upload(this.server, { name: values.title || "A file" }));
      this.#refuse(row, "This upload has expired. Press Replace and choose the file again");
    }
    row.restore(values);
  }

  #refuse(row, message) {
    row.upload.fail(Object.assign(new Error(message), { isFinal: true }));
  }

  #upload(row, file) {
    const limit = Number(this.input.dataset.limit);
    row.setUpload(new Upload(this.server, file));
    if (file.size > limit) {
      this.#refuse(row, `This file is larger than the limit of ${formatSize(limit)}`);
    } else {
      row.upload.start();
    }
  }

  #takeFiles() {
    const files = [...this.input.files];
    this.input.value = "";
    for (const file of files) {
      if (!this.input.multiple) {
        this.rows[0]?.discard();
      }
      this.#upload(this.#addRow(null), file);
    }
    if (files.length > 1) {
      this.#announce(`${files.length} files are added.`);
    }
  }

  #announce(message) {
    this.root.querySelector("[data-announcer]").textContent = message;
  }

  #stopWaiting(message = "") {
    this.#waitingButton = null;
    this.status.textContent = message;
  }

  #onRowChange(row) {
    const { state } = row.element.dataset;
    if (["finished", "failed", "retrying", "paused", "deleted"].includes(state)) {
      this.#announce(`${row.file.name}: ${row.parts.status.textContent}`);
    }
    const button = this.#waitingButton;
    if (button === null) {
      this.#stopWaiting();
    } else if (["paused", "failed", "stored"].includes(state)) {
      this.#stopWaiting("The form was not sent, because an upload has stopped.");
    } else if (this.uploads.every((upload) => upload.state === "finished")) {
      this.#stopWaiting();
      button.click();
    }
  }

  #onDiscard(row) {
    const neighbour = this.#rows.get(row.element.nextElementSibling ?? row.element.previousElementSibling);
    this.#stopWaiting();
    row.discard();
    (neighbour?.parts.remove ?? this.input).focus();
    this.#announce(`${row.file.name} is removed.`);
  }

  // Returns whether the form may be sent at once.
  #checkUploads(button) {
    if (this.rows.every(({ isDeleted }) => isDeleted)) {
      this.input.setCustomValidity(this.input.multiple ? "Add at least one file." : "Choose a file.");
      this.input.reportValidity();
      // The message stays on the screen, and must not hold back the next try.
      this.form.addEventListener("click", () => this.input.setCustomValidity(""), { once: true });
      return false;
    }
    const refused = this.rows.find(({ upload }) => upload?.error?.isFinal);
    if (refused) {
      this.#stopWaiting(`Remove ${refused.file.name} or choose another file, and then send the form.`);
      refused.parts.remove.focus();
      return false;
    }
    const unfinished = this.rows.filter(({ upload }) => upload !== null && upload.state !== "finished");
    if (unfinished.length > 0) {
      unfinished.filter(({ isRunning }) => !isRunning).forEach(({ upload }) => upload.start());
      this.#waitingButton = button;
      this.status.textContent = "The form will be sent as soon as uploading has finished. Keep this page open.";
    }
    return unfinished.length === 0;
  }

  #listen() {
    const { form, list, input } = this;
    const rowOf = ({ target }) => this.#rows.get(target);
    input.addEventListener("change", () => this.#takeFiles());
    list.addEventListener("row-change", (event) => this.#onRowChange(rowOf(event)));
    list.addEventListener("row-discard", (event) => this.#onDiscard(rowOf(event)));
    list.addEventListener("moved", (event) => {
      const { rows } = this;
      this.#announce(`${rowOf(event).file.name} is number ${rows.indexOf(rowOf(event)) + 1} of ${rows.length}.`);
    });
    makeReorderable(list);
    // site.js sends the form once this event reaches the document.
    form.addEventListener("submit", (event) => {
      if (!this.#checkUploads(event.submitter ?? form.querySelector(".primary"))) {
        event.preventDefault();
        event.stopPropagation();
      }
    });
    form.addEventListener("formdata", ({ formData }) => {
      formData.set(input.multiple ? "upload_ids" : "upload_id", this.uploads.map(({ id }) => id).join());
      if (input.multiple) {
        formData.set("file_list", this.#listAsJson());
      }
    });
  }
}

let uploadField = null;

function enhanceUploadField() {
  const root = document.querySelector("[data-uploads]");
  uploadField = root && new UploadField(root);
}

addEventListener("beforeunload", (event) => {
  if (uploadField?.hasUnsavedChanges) {
    event.preventDefault();
    // Browsers from before 2024 ask only if this is set.
    event.returnValue = true;
  }
});

document.addEventListener("page-replaced", ({ detail }) => {
  Upload.releaseAll(detail.isSuccess);
  enhanceUploadField();
});
enhanceUploadField();

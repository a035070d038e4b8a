// Conveniences on top of pages that work without them: copying, dropping, sending a form in place, and
// the colours, heading links and players of rendered Markdown.
"use strict";

const COPIED_FOR_MILLISECONDS = 1500;
const MAX_HIGHLIGHTING_MILLISECONDS = 20000;
const SIGN_OUT_FORM = "form[action$='/logout']";
const STORAGE_PREFIX = "postern-";
const SIGNING_OUT_KEY = `${STORAGE_PREFIX}signing-out`;

// The query is the version of all static files.
const HIGHLIGHTER_URL = document.currentScript.src.replace("/site.js", "/highlight.js");

function showScriptButtons() {
  for (const button of document.querySelectorAll("[data-copy], [data-tick-all]")) {
    button.hidden = false;
  }
}

async function copy(button) {
  const source = document.getElementById(button.dataset.copy);
  if (source.select) {
    source.select();
  } else {
    getSelection().selectAllChildren(source);
  }
  try {
    await navigator.clipboard.writeText(source.value ?? source.textContent);
  } catch {
    // The clipboard API is missing on plain HTTP, and needs the page to have the focus.
    document.execCommand("copy");
  }
  button.dataset.label ??= button.textContent;
  button.textContent = "Copied";
  setTimeout(() => {
    button.textContent = button.dataset.label;
  }, COPIED_FOR_MILLISECONDS);
}

function checkSize(input) {
  const isTooLarge = [...input.files].some(({ size }) => size > Number(input.dataset.limit));
  input.setCustomValidity(isTooLarge ? "This file is larger than the limit. Choose another." : "");
  if (isTooLarge) {
    input.reportValidity();
  }
}

// An option may need other fields to be empty. The server checks that too, but only after an upload.
function checkExclusions(form) {
  for (const option of form.querySelectorAll("option[data-excludes]")) {
    const isFilled = option.dataset.excludes.split(" ").some((name) => form.elements[name]?.value.trim());
    option.closest("select").setCustomValidity(option.selected && isFilled ? option.dataset.message : "");
  }
}

// Some code takes a grammar very long, so the work is done in a worker that can be stopped.
function highlightCode(root) {
  const blocks = [...root.querySelectorAll("pre > code[class^=language-]")];
  if (blocks.length === 0) {
    return;
  }
  const worker = new Worker(HIGHLIGHTER_URL);
  setTimeout(() => worker.terminate(), MAX_HIGHLIGHTING_MILLISECONDS);
  for (const block of blocks) {
    worker.postMessage({ name: block.classList[0].replace("language-", ""), code: block.textContent });
  }
  worker.addEventListener("message", ({ data: html }) => {
    const block = blocks.shift();
    // Code that was written as HTML keeps its own links and emphasis.
    if (html !== null && block.childElementCount === 0) {
      block.innerHTML = html;
    }
    if (blocks.length === 0) {
      worker.terminate();
    }
  });
}

function addHeadingLinks(root) {
  for (const heading of root.querySelectorAll(":is(h2, h3, h4, h5, h6)[id^=user-]:not(a *, summary *)")) {
    const link = document.createElement("a");
    link.className = "anchor";
    link.href = `#${heading.id}`;
    link.setAttribute("aria-label", "Link to this section");
    heading.append(link);
  }
}

// Ids in rendered Markdown have a prefix, which a link from elsewhere, such as "#usage", lacks.
function scrollToUnprefixedId() {
  const name = location.hash.slice(1).toLowerCase();
  if (name === "" || document.querySelector(":target")) {
    return;
  }
  const hasName = ({ id }) => encodeURI(id.replace(/^user-[a-z0-9]+-/, "")).toLowerCase() === name;
  [...document.querySelectorAll("[id^=user-]")].find(hasName)?.scrollIntoView();
}

function startPlayer(link) {
  const frame = document.createElement("iframe");
  frame.title = link.textContent;
  frame.allow = "autoplay; encrypted-media; fullscreen; picture-in-picture";
  frame.sandbox = "allow-scripts allow-same-origin allow-popups allow-popups-to-escape-sandbox";
  // YouTube refuses to play unless it learns which site embeds it.
  frame.referrerPolicy = "strict-origin";
  frame.src = link.dataset.embed;
  link.replaceWith(frame);
  frame.focus();
}

function enhanceMarkdown(root) {
  highlightCode(root);
  addHeadingLinks(root);
}

// A server cannot fill in a file input again, and never sends a password back.
function carryOverFilesAndPasswords(form) {
  for (const old of form.querySelectorAll("input[id]:is([type=file], [type=password])")) {
    const input = document.querySelector(`form[data-progress] #${CSS.escape(old.id)}`);
    const property = old.type === "file" ? "files" : "value";
    if (input && !input.matches("[aria-invalid]")) {
      input[property] = old[property];
    }
  }
}

// Shows the response to a form as the browser would have, had it sent the form itself.
function showPage(request, page, form) {
  document.title = page.title;
  document.body.replaceWith(page.body);
  if (request.status === 200 && request.responseURL !== location.href) {
    history.pushState(null, "", request.responseURL);
    addEventListener("popstate", () => location.reload(), { once: true });
  }
  if (request.status !== 200) {
    carryOverFilesAndPasswords(form);
  }
  scrollTo(0, 0);
  showScriptButtons();
  document.dispatchEvent(new CustomEvent("page-replaced", { detail: { isSuccess: request.status === 200 } }));
  document.querySelector("[aria-invalid]")?.focus();
}

function sendWithProgress(form, button) {
  const body = new FormData(form, button);
  const status = document.createElement("p");
  const bar = document.createElement("progress");
  const words = document.createElement("span");
  status.className = "upload-status";
  status.setAttribute("role", "status");
  bar.setAttribute("aria-label", "Upload");
  status.append(bar, words);
  form.querySelector(".upload-status")?.remove();
  form.append(status);
  button.disabled = true;

  const request = new XMLHttpRequest();
  request.upload.addEventListener("progress", ({ loaded, total }) => {
    bar.value = loaded / total;
    words.textContent = loaded < total ? `${Math.floor(bar.value * 100)}%` : "Storing…";
  });
  const showFailure = (reason) => {
    status.classList.add("field-error");
    status.textContent = `${reason} Send the form again.`;
    button.disabled = false;
  };
  request.addEventListener("load", () => {
    const page = new DOMParser().parseFromString(request.responseText, "text/html");
    // An error page, such as a proxy's, must not take the place of all that was entered.
    if (request.status === 200 || page.querySelector("main form[method=post]")) {
      showPage(request, page, form);
    } else {
      showFailure(`That did not work: ${page.querySelector("h1")?.textContent ?? `status ${request.status}`}.`);
    }
  });
  request.addEventListener("error", () => showFailure("The connection broke off."));
  request.open("POST", form.getAttribute("action"));
  request.send(body);
}

// Drafts and uploads that scripts have kept must not stay behind on a shared computer. They are
// cleared on the page after signing out, since the person may yet choose to stay on this one.
function noteSigningOut(form) {
  try {
    if (form.matches(SIGN_OUT_FORM)) {
      sessionStorage.setItem(SIGNING_OUT_KEY, "true");
    } else {
      sessionStorage.removeItem(SIGNING_OUT_KEY);
    }
  } catch {
    // The storage is turned off, so it holds nothing.
  }
}

function clearStorageAfterSigningOut() {
  try {
    const hasSignedOut = sessionStorage.getItem(SIGNING_OUT_KEY) === "true" && !document.querySelector(SIGN_OUT_FORM);
    sessionStorage.removeItem(SIGNING_OUT_KEY);
    for (const storage of hasSignedOut ? [localStorage, sessionStorage] : []) {
      Object.keys(storage).filter((key) => key.startsWith(STORAGE_PREFIX)).forEach((key) => storage.removeItem(key));
    }
  } catch {
    // The storage is turned off, so it holds nothing.
  }
}

document.addEventListener("click", ({ target }) => {
  const button = target.closest("[data-copy]");
  if (button) {
    copy(button);
  } else if (target.type === "submit" && target.form) {
    // Enter in a field clicks the form's button too.
    checkExclusions(target.form);
  } else if (target.matches("[data-tick-all]")) {
    for (const box of target.form.querySelectorAll("[type=checkbox]")) {
      box.checked = true;
    }
  }
});

document.addEventListener("click", (event) => {
  const link = event.target.closest(".player > a[data-embed]");
  // With a modifier key, the link opens in another tab as usual.
  if (link && !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey)) {
    event.preventDefault();
    startPlayer(link);
  }
});

// The editor sends this from its preview.
document.addEventListener("markdown-rendered", ({ target }) => enhanceMarkdown(target));
addEventListener("hashchange", scrollToUnprefixedId);

document.addEventListener("change", ({ target }) => {
  if (target.matches("[data-limit]")) {
    checkSize(target);
  }
});

document.addEventListener("submit", (event) => {
  const form = event.target;
  noteSigningOut(form);
  if (form.matches("[data-progress]")) {
    event.preventDefault();
    sendWithProgress(form, event.submitter ?? form.querySelector("button"));
  }
});

for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    const zone = event.target.closest?.(".dropzone") ?? event.target.closest?.("[data-uploads]")?.querySelector(".dropzone");
    if (!zone || !event.dataTransfer.types.includes("Files")) {
      return;
    }
    event.preventDefault();
    zone.classList.toggle("is-over", type === "dragover");
    if (type === "drop" && event.dataTransfer.files.length > 0) {
      const input = zone.querySelector("input");
      const chosen = new DataTransfer();
      for (const file of [...event.dataTransfer.files].slice(0, input.multiple ? undefined : 1)) {
        chosen.items.add(file);
      }
      input.files = chosen.files;
      input.dispatchEvent(new Event("change", { bubbles: true }));
    }
  });
}

clearStorageAfterSigningOut();
showScriptButtons();
enhanceMarkdown(document);
scrollToUnprefixedId();

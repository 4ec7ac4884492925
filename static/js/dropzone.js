// Collects the files that are dropped or chosen, and shows how their upload goes.

import { Sender } from "./sender.js";

const zone = document.querySelector("[data-dropzone]");
const bar = zone.querySelector("progress");
const status = zone.querySelector("[data-status]");
const buttons = zone.querySelectorAll("[data-choose]");
let busy = false;

const inWords = (bytes) => (bytes < 1e9 ? `${(bytes / 1e6).toFixed(1)} MB` : `${(bytes / 1e9).toFixed(2)} GB`);

function say(text, isError = false) {
  status.textContent = text;
  status.className = isError ? "fault" : "muted";
}

function setBusy(value) {
  busy = value;
  bar.hidden = !value;
  buttons.forEach((button) => (button.disabled = value));
}

async function* filesBelow(entry) {
  if (entry.isFile) {
    yield [entry.fullPath.slice(1), await new Promise((resolve, reject) => entry.file(resolve, reject))];
    return;
  }
  // A folder is listed a hundred entries at a time.
  const reader = entry.createReader();
  for (let batch; (batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))).length; ) {
    for (const child of batch) yield* filesBelow(child);
  }
}

async function droppedFiles(transfer) {
  // The items are gone after the first await.
  const items = [...transfer.items].filter(({ kind }) => kind === "file").map((item) => item.webkitGetAsEntry() ?? item.getAsFile());
  const found = [];
  for (const item of items) {
    if (item instanceof File) found.push([item.name, item]);
    else for await (const pair of filesBelow(item)) found.push(pair);
  }
  return found;
}

async function upload(pairs) {
  setBusy(true);
  say("Looking at the files…");
  const sender = new Sender({
    ...zone.dataset,
    onProgress(sent, total) {
      bar.value = sent / total;
      say(`Sent ${inWords(sent)} of ${inWords(total)}. If this is interrupted, drop the same files again to continue.`);
    },
    onWaiting: () => say("The connection dropped. Trying again…"),
  });
  try {
    const files = new Map((await pairs).map(([path, file]) => [path.replaceAll("\\", "/"), file]));
    const { page } = await sender.send({ [zone.dataset.field]: Number(zone.dataset.value), preview: true }, files);
    busy = false;
    location.assign(`${page}?arriving`);
  } catch (error) {
    setBusy(false);
    say(error.message, true);
  }
}

for (const button of buttons) {
  const input = zone.querySelector(`input[name=${button.dataset.choose}]`);
  button.addEventListener("click", () => input.click());
  input.addEventListener("change", async () => {
    if (input.files.length) await upload([...input.files].map((file) => [file.webkitRelativePath || file.name, file]));
    input.value = "";
  });
}

// A drop beside the zone must not make the browser leave the page to show the file.
for (const name of ["dragover", "dragleave", "drop"]) {
  addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    const inside = zone.contains(event.target) && !busy;
    zone.classList.toggle("over", inside && name === "dragover");
    if (inside && name === "drop") upload(droppedFiles(event.dataTransfer));
  });
}
addEventListener("beforeunload", (event) => busy && event.preventDefault());
addEventListener("pageshow", ({ persisted }) => persisted && (setBusy(false), say("")));

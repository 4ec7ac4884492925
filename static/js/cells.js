// A table of inputs that behaves like a spreadsheet: it takes pasted cells, grows, and is posted as one text.

const form = document.querySelector("[data-cells]");
const rows = () => [...form.querySelectorAll("[data-row]")];
const cellsOf = (row) => [...row.querySelectorAll("input")];
const textOf = (cell) => (cell.type === "checkbox" ? (cell.checked ? "on" : "") : cell.value.replace(/\s+/g, " ").trim());
let unsaved = "unsaved" in form.dataset;

// A new row gets the last row's role and the next channel.
function addRow() {
  const row = rows().at(-1).cloneNode(true);
  const [, channel, ...others] = cellsOf(row);
  channel.value = Number(channel.value) + 1 || "";
  for (const cell of others) Object.assign(cell, cell.type === "checkbox" ? { checked: true } : { value: "" });
  for (const finding of row.querySelectorAll("td:not(:has(input))")) finding.replaceChildren();
  form.querySelector("tbody").append(row);
  return row;
}

// A comma is the decimal mark if spaces separate the numbers, or if there is only one number.
function splitLine(whole) {
  const line = whole.replace(/ +$/, "");
  const separator = ["\t", ";"].find((each) => line.includes(each));
  if (separator) return line.split(separator);
  return line.trim().split(/\d,\d+\s|^\s*-?\d+,\d+\s*$/.test(line) ? /\s+/ : /\s*,\s*|\s+/);
}

form.addEventListener("paste", (event) => {
  const row = event.target.closest("[data-row]");
  const text = event.clipboardData.getData("text/plain").replace(/[\r\n ]+$/, "");
  const lines = text.split(/\r\n?|\n/).map(splitLine);
  if (!row || lines.flat().length < 2) return;
  event.preventDefault();
  if (lines[0].some((cell) => /^\s*"?(role|channel|[xyz])(\b|_)/i.test(cell))) {
    // A pasted header may give other units and another order, so the server reads that table like a file.
    form.elements.pasted.value = text;
    form.elements.pasted_at.value = rows().indexOf(row);
    return form.requestSubmit();
  }
  const [top, left] = [rows().indexOf(row), cellsOf(row).indexOf(event.target)];
  const all = rows();
  lines.forEach((values, down) => {
    const cells = cellsOf(all[top + down] ?? addRow()).filter(({ type }) => type !== "checkbox");
    values.forEach((value, across) => cells[left + across] && (cells[left + across].value = value.trim()));
  });
  unsaved = true;
});

form.addEventListener("keydown", (event) => {
  const row = event.target.closest("[data-row]");
  const step = { ArrowDown: 1, Enter: 1, ArrowUp: -1 }[event.key];
  if (!row || !step || (event.target.list && event.key !== "Enter")) return;
  event.preventDefault();
  const next = rows()[rows().indexOf(row) + step];
  const cell = next && cellsOf(next)[cellsOf(row).indexOf(event.target)];
  cell?.focus();
  cell?.select();
});

form.querySelector("[data-add]").addEventListener("click", () => cellsOf(addRow())[2].focus());
form.addEventListener("input", () => (unsaved = true));
form.addEventListener("submit", () => {
  form.elements.cells.value = rows().map((row) => cellsOf(row).map(textOf).join("\t")).join("\n");
  unsaved = false;
});
addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
addEventListener("pageshow", () => (form.elements.pasted.value = ""));

// Draws every [data-figure] panel, from the server or from the JSON in a report.
// It imports nothing, because reports carry it inline.

const CONFIG = {
  responsive: true,
  displaylogo: false,
  showSendToCloud: false,
  scrollZoom: false,
  modeBarButtonsToRemove: ["toImage", "select2d", "lasso2d", "autoScale2d", "zoomIn2d", "zoomOut2d", "resetCameraLastSave3d"],
};
const CURSOR = { type: "line", yref: "paper", y0: 0, y1: 1, layer: "below", line: { color: "#1c273355", width: 1.5 } };

let embedded = JSON.parse(document.getElementById("figures")?.textContent ?? "null");
const controls = () => document.querySelector("[data-controls]");
const chosen = (name) => controls()?.elements[name]?.value;
// This is empty in a report and under a shared link, because those have no pages for events.
const eventAddress = (event) => controls()?.dataset.events && `${controls().dataset.events}${event}/`;

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function tableOf({ columns, rows, swatches, marked, views, events, words }) {
  const viewer = controls()?.dataset.viewer;
  const head = element("tr", {}, ...columns.map((text) => element("th", { scope: "col" }, text)));
  const body = rows.map((cells, index) => {
    const row = element("tr", { className: index === marked ? "marked" : "" }, ...cells.map((text) => element("td", {}, text)));
    if (swatches) row.firstChild.prepend(element("span", { className: "swatch", style: `background: ${swatches[index]}` }));
    if (views && viewer) row.firstChild.replaceChildren(element("a", { href: `${viewer}?${new URLSearchParams({ ...views[index], run: controls().dataset.run })}` }, cells[0]));
    if (events && eventAddress(events[index])) row.firstChild.replaceChildren(element("a", { href: eventAddress(events[index]) }, cells[0]));
    return row;
  });
  return element("table", { className: words ? "words" : "" }, element("thead", {}, head), element("tbody", {}, ...body));
}

class Panel {
  constructor(root) {
    this.root = root;
    this.plot = root.querySelector("[data-plot]");
    this.save = root.querySelector("[data-save]");
    this.follows = root.dataset.follows.split(" ").filter(Boolean);
    this.save.addEventListener("click", () => this.download());
  }

  get address() {
    const { url } = this.root.dataset;
    return `${url}${url.includes("?") ? "&" : "?"}${new URLSearchParams(this.follows.map((name) => [name, chosen(name)]))}`;
  }

  // Only one request runs at a time, and the next asks for the latest choice, so a dragged slider builds no queue.
  async update() {
    if (!this.visible || this.loading || !this.root.isConnected) return;
    this.loading = true;
    while (this.shown !== this.address) {
      this.root.ariaBusy = "true";
      this.shown = this.address;
      const figure = await this.load(this.shown);
      if (!this.root.isConnected) return;
      await this.show(figure);
    }
    this.loading = false;
    this.root.ariaBusy = "false";
    this.moveCursor();
  }

  fetchAhead() {
    this.ahead = { address: this.address, figure: this.load(this.address) };
  }

  async load(address) {
    const ahead = this.ahead;
    this.ahead = null;
    if (ahead?.address === address) return ahead.figure;
    if (embedded) return embedded[this.root.dataset.figure] ?? { empty: "" };
    try {
      const response = await fetch(address);
      if (response.ok) return await response.json();
    } catch {
      // This is reported below, like an error from the server.
    }
    return { empty: "This figure could not be loaded. Reload the page to try again." };
  }

  async show({ data, layout, table, empty, note }) {
    this.root.querySelector("[data-note]").textContent = note ?? "";
    this.save.hidden = !data && !(table && !embedded);
    this.cursor = layout?.meta?.cursor;
    this.cursorAt = undefined;
    if (!data) {
      Plotly.purge(this.plot);
      this.plot.tabIndex = table ? 0 : -1;
      this.plot.replaceChildren(table ? tableOf(table) : element("p", { className: "empty" }, empty));
      return;
    }
    const fresh = !this.plot.data;
    if (fresh) this.plot.replaceChildren();
    const isResized = !fresh && layout.height && this.plot.style.height !== `${layout.height}px`;
    if (layout.height) this.plot.style.height = `${layout.height}px`;
    this.shapes = layout.shapes ?? [];
    await Plotly.react(this.plot, data, { ...layout, height: undefined, shapes: this.withCursor() }, CONFIG);
    if (isResized) await Plotly.Plots.resize(this.plot);
    if (fresh) this.plot.on("plotly_click", ({ points }) => this.follow(points[0]));
  }

  withCursor() {
    this.cursorAt = this.cursor?.places[chosen(this.cursor.control)];
    return this.cursorAt === undefined ? this.shapes : [...this.shapes, { ...CURSOR, x0: this.cursorAt, x1: this.cursorAt }];
  }

  moveCursor() {
    if (!this.cursor || this.cursor.places[chosen(this.cursor.control)] === this.cursorAt) return;
    Plotly.relayout(this.plot, { shapes: this.withCursor() });
  }

  follow({ x, customdata }) {
    const address = this.plot.layout.meta?.events && customdata && eventAddress(customdata);
    const field = document.getElementById(this.plot.layout.meta?.fills);
    if (address) location.assign(address);
    else if (field) field.value = customdata ?? x;
    else this.goTo(x);
  }

  goTo(x) {
    const control = this.cursor && controls()?.elements[this.cursor.control];
    if (!control) return;
    const distance = ([, place]) => Math.abs(place - x);
    [control.value] = Object.entries(this.cursor.places).reduce((a, b) => (distance(b) < distance(a) ? b : a));
    control.dispatchEvent(new Event("input", { bubbles: true }));
  }

  // A portal draws it for print. A report has only Plotly's picture of it.
  download() {
    const asked = new CustomEvent("save-figure", { cancelable: true, detail: { address: this.address, isTable: !this.plot.data } });
    if (!embedded && !document.dispatchEvent(asked)) return;
    const { clientWidth: width, clientHeight: height, data, layout } = this.plot;
    const filename = `${document.title} ${this.root.dataset.figure}`.replace(/[^\p{L}\p{N}]+/gu, "-").toLowerCase();
    Plotly.downloadImage({ data, layout: { ...layout, shapes: this.shapes } }, { format: "svg", filename, width, height });
  }
}

const panels = new Map();

// Panels near the screen keep up with the controls; the others are drawn once, and again when they come near.
const watcher = new IntersectionObserver(
  (entries) => entries.forEach(({ target, isIntersecting }) => panels.has(target) && Object.assign(panels.get(target), { visible: isIntersecting }).update()),
  { rootMargin: "300px" },
);

// Panels are drawn in the page's order, so that the first can be read while the rest are drawn.
async function drawNewPanels() {
  for (const [root, panel] of panels) {
    if (root.isConnected) continue;
    watcher.unobserve(root);
    panels.delete(root);
    panel.loading || Plotly.purge(panel.plot);
  }
  const fresh = [...document.querySelectorAll("[data-figure]")].filter((root) => !panels.has(root)).map((root) => new Panel(root));
  fresh.forEach((panel) => panels.set(panel.root, panel));
  for (const [index, panel] of fresh.entries()) {
    // A panel behind another tab has no size yet, and is drawn when its tab is opened.
    if (!panel.root.offsetParent) {
      panel.root.ariaBusy = "false";
      watcher.observe(panel.root);
      continue;
    }
    if (fresh[index + 1]?.root.offsetParent) fresh[index + 1].fetchAhead();
    await Object.assign(panel, { visible: true }).update();
    watcher.observe(panel.root);
    await new Promise((resolve) => setTimeout(resolve, 30));
  }
}

document.addEventListener("input", ({ target }) => target.form === controls() && panels.forEach((panel) => panel.update()));
const drawAgain = () => panels.forEach((panel) => Object.assign(panel, { shown: null }).update());
for (const name of ["runs-ended", "data-changed"]) document.addEventListener(name, drawAgain);
document.addEventListener("htmx:afterRequest", ({ target }) => target.matches("[data-redraws]") && drawAgain());
document.addEventListener("figures", ({ detail }) => {
  embedded = detail;
  drawAgain();
});
document.addEventListener("htmx:afterSwap", drawNewPanels);
drawNewPanels();

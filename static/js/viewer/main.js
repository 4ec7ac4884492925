// The viewer: it keeps the scene in step with the form, the address and the server.

import { Edits } from "./edits.js";
import { fitted, handleAt, listenToPointer } from "./gestures.js";
import { listenToKeys } from "./keys.js";
import { Matrix } from "./matrix.js";
import { Picker } from "./picker.js";
import { Plot } from "./plot.js";
import { Saving } from "./saving.js";
import { TraceStore } from "./traces.js";

const byId = (id) => document.getElementById(id);
const form = byId("view");
const NUMBERS = ["source", "receiver", "reference", "gain", "snap"];
const KEYS = {
  change: "Darker pairs change more by the last sequence. A dot marks picks, and × a dead channel.",
  picks: "Darker pairs have more picks, and × marks a dead channel.",
};
const FEATURES = {
  true: "Picks go on the envelope’s peak, as automatic ones do, and get the rig’s calibration.",
  false: "Automatic picks lie on the envelope’s peak. To match them, choose Envelope and Peak. Other picks use the stated delay.",
};

class Viewer {
  constructor(setup) {
    const scene = { ...setup, front: "fracture", phase: "PdP", window: setup.span, rows: [0.5, setup.sequences + 0.5] };
    this.scene = scene;
    this.store = new TraceStore(setup.urls.traces);
    this.edits = new Edits(setup.draft);
    this.picker = new Picker(this.edits, scene);
    this.plot = new Plot(byId("plot"), scene);
    this.matrix = new Matrix(byId("matrix"), scene);
    if (setup.canPick) this.saving = new Saving(setup.urls.save, setup.recording, this.edits, () => this.reload());
  }

  // Picking waits for the traces of the pair that the form names.
  get ready() {
    return this.shownPair === `${this.scene.source},${this.scene.receiver}`;
  }

  choose(values) {
    for (const [name, value] of Object.entries(values)) if (form.elements[name]) form.elements[name].value = value;
    if (!form.checkValidity()) return;
    for (const [name, value] of new FormData(form)) this.scene[name] = NUMBERS.includes(name) ? Number(value) : value;
    byId("key").textContent = this.matrix.survey ? KEYS[this.scene.colour] : byId("key").textContent;
    if (this.scene.canPick) byId("feature").textContent = FEATURES[this.scene.view === "envelope" && this.scene.snap === 1];
    if (this.scene.canPick) byId("reject").search = new URLSearchParams({ source: this.scene.source, receiver: this.scene.receiver });
    this.drawMatrix();
    this.draw();
    this.load();
  }

  query(changes = {}) {
    const { source, receiver, view, reference, low, high, run, window, period } = { ...this.scene, ...changes };
    // A little more is fetched than is shown, so that a peak at the edge can still be snapped to.
    const [begin, end] = [window[0] - period, window[1] + period].map((time) => time.toFixed(3));
    const columns = Math.min(200 * Math.ceil((this.plot.area.width * devicePixelRatio) / 200), 4000);
    return { source, receiver, view, reference, low, high, run, begin, end, columns };
  }

  // Only one request runs at a time, and the next one asks for the latest choice.
  async load() {
    if (this.loading) return;
    this.loading = true;
    try {
      for (let query; JSON.stringify((query = this.query())) !== this.loaded; ) {
        const traces = await this.store.get(query);
        this.loaded = JSON.stringify(query);
        Object.assign(this.scene, { traces });
        this.shownPair = `${query.source},${query.receiver}`;
        this.draw();
      }
      this.store.get(this.query(this.neighbour(...(this.heading ?? [0, 1]))));
    } catch {
      byId("about").textContent = "The traces could not be loaded. Reload the page to try again.";
    }
    this.loading = false;
    clearTimeout(this.remembering);
    this.remembering = setTimeout(() => this.remember(), 200);
  }

  remember() {
    const address = new URLSearchParams(new FormData(form));
    address.set("window", this.scene.window.map((time) => time.toFixed(2)));
    history.replaceState(null, "", `?${address}`);
  }

  async survey() {
    const answer = await fetch(this.scene.urls.survey).then((response) => response.json()).catch(() => null);
    if (answer) this.matrix.set(answer);
    else byId("key").textContent = "The pairs could not be surveyed. Reload the page to try again.";
    this.choose({});
  }

  async reload() {
    this.store.forget();
    this.loaded = this.shownPair = null;
    await Promise.all([this.load(), this.survey()]);
  }

  draw() {
    this.frameAsked ??= requestAnimationFrame(() => {
      this.frameAsked = null;
      if (!this.ready) return;
      const { source, receiver, traces, cursor, times } = this.scene;
      this.plot.draw(this.picker);
      this.plot.canvas.dataset.pair = this.shownPair;
      const about = this.matrix.describe(source, receiver) + (traces.distance ? ` · ${traces.distance.toFixed(0)} mm apart` : "") + (traces.isOff ? " · switched off" : "") + (traces.rejected.length ? ` · ${traces.rejected.length} rejected` : "");
      if (byId("about").textContent !== about) byId("about").textContent = about;
      const when = cursor && times[cursor.sequence - 1] !== null ? ` at ${times[cursor.sequence - 1].toLocaleString("en")} s` : "";
      const level = cursor && (1e3 * traces.voltsAt(cursor.sequence, cursor.time) || 0).toPrecision(3);
      byId("pointer").textContent = cursor ? `Sequence ${cursor.sequence}${when} · ${cursor.time.toFixed(2)} µs · ${level} mV` : "";
    });
  }

  drawMatrix() {
    this.matrix.draw(new Set(Object.keys(this.edits.changes).map((key) => key.split(",").slice(1, 3).join())));
  }

  zoom(window, rows) {
    this.scene.window = fitted(window, this.scene.span, this.scene.period);
    this.scene.rows = fitted(rows, [0.5, this.scene.sequences + 0.5], 3);
    this.draw();
    clearTimeout(this.settling);
    this.settling = setTimeout(() => this.load(), 120);
  }

  zoomOut = () => this.zoom(this.scene.span, [0.5, this.scene.sequences + 0.5]);

  neighbour(down, across) {
    const { source, receiver, sources, receivers } = this.scene;
    return { source: ((source - 1 + down + sources) % sources) + 1, receiver: ((receiver - 1 + across + receivers) % receivers) + 1 };
  }

  step(...heading) {
    this.heading = heading;
    this.choose(this.neighbour(...heading));
  }

  toPickedPair(direction) {
    const { source, receiver, sources, receivers } = this.scene;
    const total = sources * receivers;
    for (let step = 1; step <= total; step++) {
      const index = ((source - 1) * receivers + receiver - 1 + direction * step + total) % total;
      const pair = { source: Math.floor(index / receivers) + 1, receiver: (index % receivers) + 1 };
      if (this.matrix.count(pair.source, pair.receiver)) return this.choose(pair);
    }
  }

  edit(change) {
    if (!this.scene.canPick || !this.ready) return false;
    this.picker.begin();
    change();
    this.edited();
    return true;
  }

  edited() {
    this.edits.keep();
    this.saving.show();
    this.drawMatrix();
    this.draw();
  }

  addPoint = ({ sequence, time }) => this.edit(() => this.picker.addKnot(Math.round(sequence), time));

  removePoint(place) {
    const handle = this.ready && handleAt(this, place);
    return Boolean(handle) && this.edit(() => this.picker.remove(handle));
  }

  travel(direction) {
    const where = this.edits[direction]();
    if (where) this.choose(where);
    this.edited();
  }

  save = () => this.saving.save();
}

const viewer = new Viewer(JSON.parse(byId("setup").textContent));
const { scene, matrix, plot } = viewer;
listenToPointer(viewer);
listenToKeys(viewer);

// Most of the form's fields stand outside it on the page, so their events do not pass through it.
addEventListener("input", ({ target }) => target.form === form && viewer.choose({}));
addEventListener("click", ({ target, detail }) => detail && target.type === "radio" && plot.canvas.focus({ preventScroll: true }));
form.addEventListener("submit", (event) => event.preventDefault());
matrix.canvas.addEventListener("click", (event) => viewer.choose(matrix.pairAt(event) ?? {}));
matrix.canvas.addEventListener("pointermove", (event) => {
  const pair = matrix.pairAt(event);
  matrix.canvas.title = pair ? matrix.describe(pair.source, pair.receiver) : "";
});
const buttons = {
  unzoom: viewer.zoomOut,
  undo: () => viewer.travel("undo"),
  redo: () => viewer.travel("redo"),
  clear: () => viewer.edit(() => viewer.picker.clear()),
  save: viewer.save,
  picture() {
    const href = `data:image/svg+xml,${encodeURIComponent(plot.toSvg())}`;
    Object.assign(document.createElement("a"), { href, download: `S${scene.source}R${scene.receiver}.svg` }).click();
  },
};
for (const [id, action] of Object.entries(buttons)) byId(id)?.addEventListener("click", action);

const asked = Object.fromEntries(new URLSearchParams(location.search));
const window_ = asked.window?.split(",").map(Number);
if (window_?.length === 2 && window_.every(Number.isFinite)) scene.window = fitted(window_, scene.span, scene.period);
if (asked.sequence) scene.marked = Number(asked.sequence);
viewer.choose(asked);
if (!form.checkValidity()) (form.reset(), viewer.choose({}));
new ResizeObserver(() => viewer.choose({})).observe(plot.canvas.parentElement);
await viewer.survey();
if (!asked.source && !viewer.edits.past.length && scene.source === 1 && scene.receiver === 1) viewer.toPickedPair(1);

// Sources against receivers: which pairs change, which are picked, which channels are dead.

import { INK, blend, context, label, ticks } from "./canvas.js";

const EDGE = 30;
const STOPS = { change: [[240, 244, 248], [110, 170, 210], [8, 48, 95]], picks: [[240, 244, 248], [255, 194, 51], [150, 70, 0]] };

export class Matrix {
  constructor(canvas, scene) {
    Object.assign(this, { canvas, scene });
  }

  get cell() {
    return Math.min(Math.max(this.canvas.clientWidth - EDGE, 1) / Math.max(this.scene.receivers, this.scene.sources), 36);
  }

  pairAt({ offsetX, offsetY }) {
    const [source, receiver] = [offsetY, offsetX].map((place) => Math.floor((place - EDGE) / this.cell) + 1);
    return source >= 1 && receiver >= 1 && source <= this.scene.sources && receiver <= this.scene.receivers ? { source, receiver } : null;
  }

  isDead(source, receiver) {
    return Boolean(this.survey?.deadSources.includes(source) || this.survey?.deadReceivers.includes(receiver));
  }

  count = (source, receiver) => this.survey?.picks[`${source},${receiver}`] ?? 0;

  describe(source, receiver) {
    const change = this.survey?.change[source - 1][receiver - 1];
    const state = this.isDead(source, receiver) ? "dead channel" : change === null ? "no signal" : `changes by ${Math.round(100 * change)} %`;
    return [`S${source}–R${receiver}`, ...(this.survey ? [state, `${this.count(source, receiver)} saved picks`] : [])].join(" · ");
  }

  // Pairs are coloured by rank, so that a few that lose their whole pulse do not make the rest look alike.
  set(survey) {
    const sorted = survey.change.flat().filter((value) => value !== null).sort((a, b) => a - b);
    this.ranks = new Map(sorted.map((value, i) => [value, (i / Math.max(sorted.length - 1, 1)) ** 1.5]));
    this.mostPicks = Math.max(1, ...Object.values(survey.picks));
    this.survey = survey;
  }

  draw(editedPairs) {
    const { sources, receivers, colour } = this.scene;
    const cell = this.cell;
    const pen = context(this.canvas, this.canvas.clientWidth, EDGE + sources * cell + 2);
    const corner = (index) => EDGE + (index - 1) * cell;
    for (let source = 1; source <= sources; source++) {
      for (let receiver = 1; receiver <= receivers; receiver++) {
        const [x, y, count] = [corner(receiver), corner(source), this.count(source, receiver)];
        const share = colour === "picks" ? count / this.mostPicks : (this.ranks?.get(this.survey.change[source - 1][receiver - 1]) ?? 0);
        pen.fillStyle = `rgb(${blend(STOPS[colour], share)})`;
        pen.fillRect(x, y, cell - 0.6, cell - 0.6);
        const edited = editedPairs.has(`${source},${receiver}`);
        if (this.isDead(source, receiver)) label(pen, "×", x + cell / 2, y + cell / 2, "center", "#a12c14");
        else if (edited || (count && colour === "change")) {
          pen.fillStyle = edited ? "#d55e00" : "#ffc233";
          pen.beginPath();
          pen.arc(x + cell / 2 - 0.3, y + cell / 2 - 0.3, cell / (edited ? 3 : 4.5), 0, 2 * Math.PI);
          pen.fill();
        }
      }
    }
    Object.assign(pen, { strokeStyle: INK, lineWidth: 2 });
    pen.strokeRect(corner(this.scene.receiver) - 1, corner(this.scene.source) - 1, cell + 1.4, cell + 1.4);
    for (const n of ticks(0.5, receivers, 8, 1)) label(pen, n, corner(n) + cell / 2, EDGE - 7);
    for (const n of ticks(0.5, sources, 8, 1)) label(pen, n, EDGE - 3, corner(n) + cell / 2, "right");
    label(pen, "Receiver", EDGE + (receivers * cell) / 2, 6, "center", INK);
    label(pen, "Source", 6, EDGE + (sources * cell) / 2, "center", INK, true);
  }
}

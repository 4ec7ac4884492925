// Picking on the shown pair: a curve through a few knots gives a pick in each sequence between them.
// Times are in microseconds here.

import { spline } from "./spline.js";

export class Picker {
  // `scene` has the shown traces and the present choices; see main.js.
  constructor(edits, scene) {
    Object.assign(this, { edits, scene });
  }

  get where() {
    const { source, receiver, front, phase } = this.scene;
    return { source, receiver, front, phase };
  }

  key = (sequence) => [sequence, ...Object.values(this.where)].join();

  get picks() {
    return this.edits.picksOf(this.scene.traces.picks, this.scene.source, this.scene.receiver);
  }

  get knots() {
    return this.edits.curve?.owner === this.key(0) ? this.edits.curve.knots : [];
  }

  savedTime = (key) => {
    const found = this.scene.traces.picks.find(({ sequence, front, phase }) => key === this.key(sequence) && key.endsWith(`${front},${phase}`));
    return found?.time ?? null;
  };

  snapped(sequence, time, reach) {
    const { traces, snap, period, span } = this.scene;
    const placed = snap ? traces.snap(sequence, time, snap, reach * period) : time;
    return Math.min(Math.max(placed, span[0] + 1e-6), span[1] - 1e-6);
  }

  // The knots and the picks of the chosen front and phase are the handles that can be dragged.
  get handles() {
    const picks = [...this.picks].filter(([key, { sequence }]) => key === this.key(sequence));
    return [
      ...this.knots.map(([sequence, time]) => ({ sequence, time, isKnot: true })),
      ...picks.map(([, { sequence, time }]) => ({ sequence, time: 1e6 * time })),
    ];
  }

  begin() {
    this.edits.begin(this.where);
  }

  // Each new set of knots is laid over the picks as they were before the curve began.
  setKnots(knots) {
    const base = this.knots.length ? this.edits.curve.base : this.edits.changes;
    knots = knots.toSorted(([a], [b]) => a - b);
    const times = new Map();
    if (knots.length) {
      const curve = spline(knots);
      for (let sequence = knots[0][0]; sequence <= knots.at(-1)[0]; sequence++) {
        times.set(this.key(sequence), 1e-6 * this.snapped(sequence, curve(sequence), 0.3));
      }
    }
    this.edits.apply(times, this.savedTime, base);
    this.edits.curve = { owner: this.key(0), knots, base };
  }

  addKnot(sequence, time) {
    this.setKnots([...this.knots.filter(([other]) => other !== sequence), [sequence, this.snapped(sequence, time, 0.6)]]);
  }

  // Between the knots of a curve, a moved pick becomes a knot; elsewhere it moves alone.
  move({ sequence }, time) {
    if (this.knots[0]?.[0] <= sequence && sequence <= this.knots.at(-1)[0]) this.addKnot(sequence, time);
    else this.set([[sequence, 1e-6 * this.snapped(sequence, time, 0.6)]]);
  }

  remove({ sequence, isKnot }) {
    if (isKnot) this.setKnots(this.knots.filter(([other]) => other !== sequence));
    else this.set([[sequence, null]]);
  }

  clear() {
    this.set(this.handles.map(({ sequence }) => [sequence, null]));
  }

  set(times) {
    this.endCurve();
    this.edits.apply(times.map(([sequence, time]) => [this.key(sequence), time]), this.savedTime);
  }

  endCurve() {
    this.edits.curve = null;
  }
}

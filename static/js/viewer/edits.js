// The changes to the picks that are not saved yet, with undo. They outlive a closed tab in the browser's storage.
// A pick's key is "sequence,source,receiver,front,phase", and its time is in seconds.

export class Edits {
  constructor(storageKey) {
    this.storageKey = storageKey;
    this.changes = this.stored();
    this.kept = this.changes;
    Object.assign(this, { curve: null, past: [], future: [] });
  }

  stored() {
    try {
      return JSON.parse(localStorage.getItem(this.storageKey)) ?? {};
    } catch {
      return {};
    }
  }

  // Only what this tab changed is written, so that two tabs do not wipe each other's drafts.
  keep() {
    const all = this.stored();
    for (const key of Object.keys(this.kept)) delete all[key];
    this.kept = this.changes;
    try {
      localStorage.setItem(this.storageKey, JSON.stringify({ ...all, ...this.changes }));
    } catch {
      // Storage is full or switched off: the warning on leaving the page still guards the edits.
    }
  }

  get count() {
    return Object.keys(this.changes).length;
  }

  // The pair's saved picks with the changes laid over them.
  picksOf(saved, source, receiver) {
    const picks = new Map(saved.map((pick) => [[pick.sequence, source, receiver, pick.front, pick.phase].join(), pick]));
    for (const [key, { time }] of Object.entries(this.changes)) {
      const [sequence, itsSource, itsReceiver, front, phase] = key.split(",");
      if (Number(itsSource) !== source || Number(itsReceiver) !== receiver) continue;
      if (time === null) picks.delete(key);
      else picks.set(key, { sequence: Number(sequence), front, phase, time, unsaved: true });
    }
    return picks;
  }

  // Marks a step that one undo goes back to. `where` is the pair, front and phase to show then.
  begin(where) {
    this.past.push({ changes: this.changes, curve: this.curve, where });
    this.future = [];
  }

  // `times` maps keys to a time or null; `savedTime` gives what the server had.
  apply(times, savedTime, base = this.changes) {
    const changes = { ...base };
    for (const [key, time] of times) {
      const was = key in changes ? changes[key].was : savedTime(key);
      if (time === was) delete changes[key];
      else changes[key] = { was, time };
    }
    this.changes = changes;
  }

  step(from, to) {
    const state = from.pop();
    if (!state) return null;
    to.push({ changes: this.changes, curve: this.curve, where: state.where });
    Object.assign(this, { changes: state.changes, curve: state.curve });
    return state.where;
  }

  undo = () => this.step(this.past, this.future);
  redo = () => this.step(this.future, this.past);

  // What was edited while the request was under way stays, now measured from what was sent.
  saved(sent) {
    const later = Object.entries(this.changes).filter(([key, { time }]) => sent[key]?.time !== time);
    this.changes = Object.fromEntries(later.map(([key, { was, time }]) => [key, { was: key in sent ? sent[key].time : was, time }]));
    Object.assign(this, { curve: null, past: [], future: [] });
  }
}

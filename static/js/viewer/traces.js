// Fetches a pair's traces, and remembers the last few so that stepping back and ahead is instant.

const KEPT = 12;

export class Traces {
  constructor(header, samples) {
    Object.assign(this, header, { samples });
  }

  row(sequence) {
    return this.samples.subarray((sequence - 1) * this.columns, sequence * this.columns);
  }

  voltsAt(sequence, time) {
    return this.row(sequence)[Math.round((time - this.start) / this.step)] * this.volts;
  }

  // Returns the nearest peak (sign 1) or trough (sign -1) within `reach`, or else `time` itself.
  snap(sequence, time, sign, reach) {
    const row = this.row(sequence);
    const place = (time - this.start) / this.step;
    const steps = Math.ceil(reach / this.step);
    let best = null;
    for (let i = Math.max(Math.round(place) - steps, 1); i <= Math.min(Math.round(place) + steps, row.length - 2); i++) {
      const [before, here, after] = [sign * row[i - 1], sign * row[i], sign * row[i + 1]];
      if (here <= 0 || here < before || here <= after) continue;
      // A tall swing a little farther off wins over a ripple under the pointer.
      const merit = here / (1 + ((2 * (i - place)) / steps) ** 2);
      if (!best || merit > best.merit) best = { merit, place: i + (0.5 * (before - after)) / (before - 2 * here + after) };
    }
    return best ? this.start + best.place * this.step : time;
  }
}

export class TraceStore {
  constructor(url) {
    Object.assign(this, { url, kept: new Map() });
  }

  get(query) {
    const address = `${this.url}?${new URLSearchParams(query)}`;
    const promised = this.kept.get(address) ?? this.fetch(address);
    this.kept.delete(address);
    this.kept.set(address, promised);
    if (this.kept.size > KEPT) this.kept.delete(this.kept.keys().next().value);
    promised.catch(() => this.kept.delete(address));
    return promised;
  }

  async fetch(address) {
    const response = await fetch(address);
    if (response.headers.get("Content-Type") !== "application/octet-stream") throw new Error(response.statusText);
    const bytes = await response.arrayBuffer();
    const length = new DataView(bytes).getUint32(0, true);
    const header = JSON.parse(new TextDecoder().decode(new Uint8Array(bytes, 4, length)));
    return new Traces(header, new Int16Array(bytes, 4 + length));
  }

  forget() {
    this.kept.clear();
  }
}

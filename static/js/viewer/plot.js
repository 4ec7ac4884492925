// Draws one pair: time across, sequences down, as an image and as wiggles, with picks and predictions on top.

import { FONT, FRONT_COLOURS, INK, MUTED, blend, context, label, ticks } from "./canvas.js";

const MARGIN = { left: 46, right: 8, top: 18, bottom: 36 };
// The share of the plot's height that a lone trace's peak reaches from the middle.
const SWING = 0.45;
const STOPS = [[8, 48, 95], [67, 147, 195], [250, 250, 250], [222, 110, 70], [110, 15, 20]];
const COLOURS = Uint32Array.from({ length: 511 }, (_, i) => {
  const [red, green, blue] = blend(STOPS, i / 510);
  return (255 << 24) | (blue << 16) | (green << 8) | red;
});

export class Plot {
  constructor(canvas, scene) {
    Object.assign(this, { canvas, scene, backdrop: document.createElement("canvas") });
  }

  get area() {
    const { clientWidth, clientHeight } = this.canvas;
    return { ...MARGIN, width: clientWidth - MARGIN.left - MARGIN.right, height: clientHeight - MARGIN.top - MARGIN.bottom };
  }

  // Scales between the data and the screen, for the present zoom.
  get frame() {
    const { left, top, width, height } = this.area;
    const [[begin, end], [first, last]] = [this.scene.window, this.scene.rows];
    const [perTime, perRow] = [width / (end - begin), height / (last - first)];
    return {
      left, top, width, height, perTime, perRow,
      x: (time) => left + (time - begin) * perTime,
      y: (sequence) => top + (sequence - first) * perRow,
      time: (x) => begin + (x - left) / perTime,
      sequence: (y) => first + (y - top) / perRow,
    };
  }

  // The traces are drawn only when they or the view change; the pointer and the picks go over a copy.
  draw(picker) {
    const { clientWidth, clientHeight } = this.canvas;
    const { traces, window, rows, gain, style } = this.scene;
    const frame = this.frame;
    const state = JSON.stringify([window, rows, gain, style, clientWidth, clientHeight, devicePixelRatio]);
    if (this.drawn?.traces !== traces || this.drawn.state !== state) {
      this.drawn = { traces, state };
      this.drawBackdrop(context(this.backdrop, clientWidth, clientHeight), frame);
    }
    const pen = context(this.canvas, clientWidth, clientHeight);
    pen.drawImage(this.backdrop, 0, 0, clientWidth, clientHeight);
    this.clipped(pen, frame, () => {
      if (this.scene.marked) {
        pen.strokeStyle = "#d55e00";
        pen.strokeRect(frame.left, frame.y(this.scene.marked - 0.5), frame.width, frame.perRow);
      }
      this.drawPredictions(pen, frame);
      this.drawPicks(pen, frame, picker);
      if (this.scene.cursor) this.drawCursor(pen, frame);
    });
    this.axisLabels(frame).forEach((each) => label(pen, ...each));
  }

  clipped(pen, { left, top, width, height }, draw) {
    pen.save();
    pen.beginPath();
    pen.rect(left, top, width, height);
    pen.clip();
    draw();
    pen.restore();
  }

  drawBackdrop(pen, frame) {
    const { traces, gain, style } = this.scene;
    const scale = 10 ** (gain / 20) / traces.typical;
    this.clipped(pen, frame, () => {
      if (style !== "wiggles") this.drawImage(pen, frame, scale);
      if (style !== "image") this.drawWiggles(pen, frame, scale, style === "wiggles");
      for (const time of Object.values(traces.direct)) {
        this.stroke(pen, [[frame.x(time), frame.top], [frame.x(time), frame.top + frame.height]], "#1c273388", 1, [2, 4]);
      }
    });
    pen.strokeStyle = "#b6c0ca";
    pen.strokeRect(frame.left - 0.5, frame.top - 0.5, frame.width + 1, frame.height + 1);
  }

  drawImage(pen, frame, scale) {
    const { traces, sequences } = this.scene;
    const image = new ImageData(traces.columns, sequences);
    const pixels = new Uint32Array(image.data.buffer);
    for (let i = 0; i < pixels.length; i++) pixels[i] = COLOURS[Math.round(255 + 255 * Math.min(Math.max(traces.samples[i] * scale, -1), 1))];
    const small = new OffscreenCanvas(traces.columns, sequences);
    small.getContext("2d").putImageData(image, 0, 0);
    // The image is smoothed only along time, because between sequences nothing was measured.
    const wide = new OffscreenCanvas(Math.ceil(frame.width * devicePixelRatio), sequences);
    const left = (frame.x(traces.start - traces.step / 2) - frame.left) * devicePixelRatio;
    wide.getContext("2d").drawImage(small, left, 0, traces.columns * traces.step * frame.perTime * devicePixelRatio, sequences);
    pen.imageSmoothingEnabled = frame.perRow < 1;
    pen.drawImage(wide, frame.left, frame.y(0.5), frame.width, sequences * frame.perRow);
  }

  drawWiggles(pen, frame, scale, alone) {
    const { traces, rows, sequences } = this.scene;
    const every = Math.ceil((alone ? 9 : 18) / frame.perRow);
    const height = (sequences === 1 ? SWING : alone ? 0.9 : 0.55) * every * frame.perRow;
    const stride = sequences === 1 ? 1 : Math.max(Math.floor(1 / (traces.step * frame.perTime)), 1);
    for (let sequence = every * Math.max(Math.floor(rows[0] / every), 1); sequence <= Math.min(rows[1], sequences); sequence += every) {
      const [row, middle, points] = [traces.row(sequence), frame.y(sequence), []];
      for (let i = 0; i < row.length; i += stride) {
        points.push([frame.x(traces.start + i * traces.step), middle - height * Math.min(Math.max(row[i] * scale, -1.6), 1.6)]);
      }
      if (alone && sequences > 1) {
        this.trace(pen, [[points[0][0], middle], ...points.map(([x, y]) => [x, Math.min(y, middle)]), [points.at(-1)[0], middle]]);
        pen.fillStyle = "#1c273355";
        pen.fill();
      }
      this.stroke(pen, points, alone ? INK : "#1c273399", 0.8);
    }
  }

  drawPredictions(pen, frame) {
    for (const { front, phase, sequences, times } of this.scene.traces.predicted) {
      if (phase !== this.scene.phase) continue;
      const points = sequences.map((sequence, i) => [frame.x(1e6 * times[i]), frame.y(sequence)]);
      this.stroke(pen, points, "#1c2733cc", 3.2, [7, 5]);
      this.stroke(pen, points, FRONT_COLOURS[front], 1.6, [7, 5]);
    }
  }

  drawPicks(pen, frame, picker) {
    const size = Math.min(Math.max(frame.perRow / 2.6, 2.2), 4.5);
    for (const { sequence, time } of this.scene.traces.rejected) {
      const [x, y] = [frame.x(1e6 * time), frame.y(sequence)];
      for (const [colour, width] of [["#fff", 4], [INK, 1.6]]) {
        for (const side of [-size, size]) this.stroke(pen, [[x - size, y - side], [x + size, y + side]], colour, width);
      }
    }
    for (const { sequence, time, front, phase, automatic, unsaved } of picker.picks.values()) {
      const [x, y] = [frame.x(1e6 * time), frame.y(sequence)];
      pen.globalAlpha = front === this.scene.front && phase === this.scene.phase ? 1 : 0.55;
      if (automatic) {
        this.trace(pen, [[x - 1.3 * size, y], [x, y - 1.3 * size], [x + 1.3 * size, y], [x, y + 1.3 * size]]);
        pen.closePath();
      } else {
        pen.beginPath();
        pen.arc(x, y, size, 0, 2 * Math.PI);
      }
      Object.assign(pen, { fillStyle: FRONT_COLOURS[front], strokeStyle: unsaved ? "#fff" : INK, lineWidth: unsaved ? 1.6 : 1 });
      pen.fill();
      pen.stroke();
    }
    Object.assign(pen, { globalAlpha: 1, strokeStyle: INK, lineWidth: 1.6 });
    for (const [sequence, time] of picker.knots) pen.strokeRect(frame.x(time) - 7, frame.y(sequence) - 7, 14, 14);
  }

  drawCursor(pen, frame) {
    const [x, y] = [frame.x(this.scene.cursor.time), frame.y(this.scene.cursor.sequence)];
    this.stroke(pen, [[x, frame.top], [x, frame.top + frame.height]], "#1c273344", 1);
    this.stroke(pen, [[frame.left, y], [frame.left + frame.width, y]], "#1c273344", 1);
  }

  // Returns the vertical axis: its title, and each tick's text and place. A lone trace is drawn against its volts.
  verticalAxis(frame) {
    const { rows, traces, sequences, gain } = this.scene;
    if (sequences > 1) return ["Sequence", ticks(...rows, frame.height / 40, 1).map((sequence) => [sequence, frame.y(sequence)])];
    const reach = (traces.typical * traces.volts) / 10 ** (gain / 20) / SWING / 2;
    const [unit, top] = reach < 1 ? ["mV", 1e3 * reach] : ["V", reach];
    return [`Signal (${unit})`, ticks(-top, top, frame.height / 60).map((level) => [level, frame.y(1 - level / top / 2)])];
  }

  // Each item holds the arguments of `label`.
  axisLabels(frame) {
    const { window, traces } = this.scene;
    const [title, levels] = this.verticalAxis(frame);
    const bottom = frame.top + frame.height;
    const direct = Object.entries(traces.direct).filter(([, time]) => window[0] < time && time < window[1]);
    const crowded = direct.length > 1 && Math.abs(frame.x(direct[1][1]) - frame.x(direct[0][1])) < 60;
    return [
      ...ticks(...window, frame.width / 70).map((time) => [time, frame.x(time), bottom + 11, "center", MUTED]),
      ...levels.map(([text, y]) => [text, frame.left - 6, y, "right", MUTED]),
      ...direct.map(([name, time]) => [crowded ? name : `Direct ${name}`, frame.x(time), frame.top - 9, "center", MUTED]),
      ["Time on the trace (µs)", frame.left + frame.width / 2, bottom + 28, "center", INK],
      [title, 8, frame.top + frame.height / 2, "center", INK, true],
    ];
  }

  trace(pen, points) {
    pen.beginPath();
    for (const [x, y] of points) pen.lineTo(x, y);
  }

  stroke(pen, points, colour, width, dash = []) {
    this.trace(pen, points);
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "bevel" });
    pen.setLineDash(dash);
    pen.stroke();
    pen.setLineDash([]);
  }

  // The picture with its axes as text.
  toSvg() {
    const frame = this.frame;
    const { left, top, width, height } = frame;
    const inner = document.createElement("canvas");
    context(inner, width, height).drawImage(this.canvas, -left, -top, this.canvas.clientWidth, this.canvas.clientHeight);
    const texts = this.axisLabels(frame).map(([text, x, y, align, colour, turned]) => {
      const place = `translate(${x} ${y}) rotate(${turned ? -90 : 0})`;
      return `<text transform="${place}" text-anchor="${align === "right" ? "end" : "middle"}" dy=".35em" fill="${colour}">${text}</text>`;
    });
    const image = `<image x="${left}" y="${top}" width="${width}" height="${height}" href="${inner.toDataURL()}"/>`;
    const size = `width="${this.canvas.clientWidth}" height="${this.canvas.clientHeight}"`;
    return `<svg xmlns="http://www.w3.org/2000/svg" ${size} style="font: ${FONT}">${image}${texts.join("")}</svg>`;
  }
}

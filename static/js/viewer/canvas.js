// What the two canvases share.

export const INK = "#1c2733";
export const MUTED = "#566371";
export const FONT = "11px Inter, system-ui, sans-serif";
export const FRONT_COLOURS = { fracture: "#ffc233", fluid: "#35d0b0" };

// Returns a cleared context that is measured in CSS pixels and is sharp on any screen.
export function context(canvas, width, height) {
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = FONT;
  return pen;
}

// Returns the colour at `share`, from 0 to 1, along a list of [red, green, blue].
export function blend(stops, share) {
  const place = Math.min(Math.max(share, 0), 1) * (stops.length - 1);
  const i = Math.min(Math.floor(place), stops.length - 2);
  return stops[i].map((value, channel) => Math.round(value + (stops[i + 1][channel] - value) * (place - i)));
}

export function ticks(low, high, most, least = 0) {
  const rough = Math.max((high - low) / most, least);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((size) => size * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

export function label(pen, text, x, y, align = "center", colour = MUTED, turned = false) {
  pen.save();
  pen.translate(x, y);
  if (turned) pen.rotate(-Math.PI / 2);
  Object.assign(pen, { fillStyle: colour, textAlign: align, textBaseline: "middle" });
  pen.fillText(text, 0, 0);
  pen.restore();
}

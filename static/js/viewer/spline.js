// A monotone cubic through knots [sequence, time]: smooth, and it never overshoots between two clicks.

export function spline(knots) {
  const secants = knots.slice(1).map(([x, y], i) => (y - knots[i][1]) / (x - knots[i][0]));
  const slopes = knots.map((_, i) => {
    const [before, after] = [secants[i - 1] ?? secants[i], secants[i] ?? secants[i - 1]];
    return before * after > 0 ? (2 * before * after) / (before + after) : 0;
  });
  return (x) => {
    if (knots.length === 1) return knots[0][1];
    const i = Math.max(knots.findIndex(([place]) => place >= x) - 1, 0);
    const [[x0, y0], [x1, y1]] = [knots[i], knots[i + 1]];
    const t = (x - x0) / (x1 - x0);
    return y0 + (y1 - y0) * t * t * (3 - 2 * t) + (x1 - x0) * t * (1 - t) * ((1 - t) * slopes[i] - t * slopes[i + 1]);
  };
}

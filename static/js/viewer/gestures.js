// The pointer on the plot: click to add a point, drag to move one or to pan, turn the wheel to zoom.

const GRAB = 8;

export function fitted([low, high], [least, most], shortest) {
  const length = Math.min(Math.max(high - low, shortest), most - least);
  const start = Math.min(Math.max((low + high - length) / 2, least), most - length);
  return [start, start + length];
}

export const zoomed = (range, about, factor) => range.map((end) => about + (end - about) * factor);

export function handleAt({ plot, picker }, { time, sequence }) {
  const { perTime, perRow } = plot.frame;
  const distance = (handle) => Math.hypot((handle.time - time) * perTime, (handle.sequence - sequence) * perRow) - (handle.isKnot ? 3 : 0);
  return picker.handles.filter((handle) => distance(handle) < GRAB).sort((a, b) => distance(a) - distance(b))[0];
}

export function listenToPointer(viewer) {
  const { plot, picker, scene } = viewer;
  const canvas = plot.canvas;
  let drag = null;

  function place({ offsetX, offsetY }) {
    const sequence = plot.frame.sequence(offsetY);
    const time = plot.frame.time(offsetX);
    const inside = scene.window[0] <= time && time <= scene.window[1] && scene.rows[0] <= sequence && sequence < scene.rows[1];
    return { time, sequence, inside };
  }

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !viewer.ready || !place(event).inside) return;
    canvas.setPointerCapture(event.pointerId);
    drag = { from: event, window: scene.window, rows: scene.rows, handle: scene.canPick && handleAt(viewer, place(event)) };
  });

  canvas.addEventListener("pointermove", (event) => {
    if (!viewer.ready) return;
    const at = place(event);
    scene.cursor = at.inside ? { time: at.time, sequence: Math.round(at.sequence) } : null;
    canvas.style.cursor = scene.canPick && handleAt(viewer, at) ? "ew-resize" : "";
    const [across, down] = drag ? [event.clientX - drag.from.clientX, event.clientY - drag.from.clientY] : [0, 0];
    if (drag && !drag.moved && Math.hypot(across, down) > 4) {
      drag.moved = true;
      if (drag.handle) picker.begin();
    }
    if (drag?.moved && drag.handle) picker.move(drag.handle, at.time);
    else if (drag?.moved) {
      viewer.zoom(drag.window.map((end) => end - across / plot.frame.perTime), drag.rows.map((end) => end - down / plot.frame.perRow));
    }
    viewer.draw();
  });

  canvas.addEventListener("pointerup", () => {
    if (drag && !drag.moved) viewer.addPoint(place(drag.from));
    else if (drag?.handle) viewer.edited();
    drag = null;
  });
  canvas.addEventListener("pointercancel", () => (drag = null));

  canvas.addEventListener("pointerleave", () => {
    scene.cursor = null;
    viewer.draw();
  });

  canvas.addEventListener("contextmenu", (event) => {
    if (viewer.removePoint(place(event))) event.preventDefault();
  });

  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const [{ time, sequence }, factor] = [place(event), Math.exp(Math.sign(event.deltaY || event.deltaX) * 0.18)];
    if (event.shiftKey) viewer.zoom(scene.window, zoomed(scene.rows, sequence, factor));
    else viewer.zoom(zoomed(scene.window, time, factor), scene.rows);
  }, { passive: false });
}

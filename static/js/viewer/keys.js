// The keyboard. The page lists these under "Mouse and keys".

import { zoomed } from "./gestures.js";

const ARROWS = { ArrowRight: [0, 1], ArrowLeft: [0, -1], ArrowDown: [1, 0], ArrowUp: [-1, 0] };

export function listenToKeys(viewer) {
  const { scene, picker, plot } = viewer;
  const middle = () => scene.cursor ?? { time: (scene.window[0] + scene.window[1]) / 2, sequence: Math.round((scene.rows[0] + scene.rows[1]) / 2) };
  const zoom = (factor) => viewer.zoom(zoomed(scene.window, middle().time, factor), scene.rows);

  function moveCursor([down, across]) {
    const { time, sequence } = middle();
    scene.cursor = {
      time: Math.min(Math.max(time + (across * 6) / plot.frame.perTime, scene.window[0]), scene.window[1]),
      sequence: Math.min(Math.max(sequence + down, 1), scene.sequences),
    };
    viewer.draw();
  }

  const plain = {
    n: () => viewer.toPickedPair(1),
    p: () => viewer.toPickedPair(-1),
    1: () => viewer.choose({ view: "raw" }),
    2: () => viewer.choose({ view: "reference" }),
    3: () => viewer.choose({ view: "previous" }),
    4: () => viewer.choose({ view: "envelope" }),
    "+": () => viewer.choose({ gain: scene.gain + 3 }),
    "=": () => plain["+"](),
    "-": () => viewer.choose({ gain: scene.gain - 3 }),
    i: () => zoom(0.7),
    o: () => zoom(1 / 0.7),
    0: () => viewer.zoomOut(),
    f: () => viewer.choose({ front: scene.front === "fluid" ? "fracture" : "fluid" }),
    t: () => viewer.choose({ snap: scene.snap === 1 ? -1 : scene.snap + 1 }),
    delete: () => scene.cursor && viewer.removePoint(scene.cursor),
    backspace: () => plain.delete(),
    escape: () => (picker.endCurve(), viewer.draw()),
  };
  const withControl = { z: (shift) => viewer.travel(shift ? "redo" : "undo"), y: () => viewer.travel("redo"), s: () => viewer.save() };

  addEventListener("keydown", (event) => {
    const { key, target, shiftKey } = event;
    const typing = target.matches("input[type=number], select");
    // Arrows belong to a control that the keyboard brought the focus to, not to one that was merely clicked.
    const steering = typing || target.matches("input:focus-visible");
    let action;
    if (event.ctrlKey || event.metaKey) action = scene.canPick && (!typing || key === "s") && withControl[key.toLowerCase()];
    else if (key in ARROWS) action = !steering && !event.altKey && (() => (shiftKey ? moveCursor(ARROWS[key]) : viewer.step(...ARROWS[key])));
    else if (key === "Enter") action = target === plot.canvas && scene.cursor && (() => viewer.addPoint(scene.cursor));
    else action = !typing && !event.altKey && plain[key.toLowerCase()];
    if (!action) return;
    event.preventDefault();
    action(shiftKey);
  });
}

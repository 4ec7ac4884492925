// Ties each slider to its list, and keeps the page's choices in its address and in whatever else takes them.

const [STEP_MS, MOST_STEPS] = [200, 60];
const controls = () => document.querySelector("[data-controls]");
let pending;

function followControls() {
  for (const slider of controls()?.querySelectorAll("input[type=range]") ?? []) {
    const list = slider.nextElementSibling;
    Object.assign(slider, { value: list.selectedIndex, ariaValueText: list.selectedOptions[0].text });
  }
  if (!controls()) return;
  for (const link of document.querySelectorAll("a[data-with-controls]")) link.search = new URLSearchParams(new FormData(controls()));
  for (const pin of document.querySelectorAll("input[data-follows]")) {
    pin.value = pin.nextElementSibling.textContent = controls().elements[pin.dataset.follows].value;
  }
}

// This listens in the capture phase, so that the list has changed before the figures read it.
document.addEventListener("input", ({ target }) => {
  if (!target.form || target.form !== controls()) return;
  if (target.type === "range") target.nextElementSibling.selectedIndex = target.valueAsNumber;
  followControls();
  // Browsers limit how often the address may change.
  clearTimeout(pending);
  pending = setTimeout(() => history.replaceState(null, "", `?${new URLSearchParams(new FormData(target.form))}`), 120);
}, true);

// Playback waits for the figures of each step, so that a slow page plays slowly and skips nothing that it shows.
async function play(button) {
  const slider = button.nextElementSibling;
  const [last, pause] = [Number(slider.max), (ms) => new Promise((resolve) => setTimeout(resolve, ms))];
  const isPlaying = () => button.ariaPressed === "true" && button.isConnected;
  const stride = Math.ceil(last / MOST_STEPS);
  for (let step = slider.valueAsNumber < last ? slider.valueAsNumber : 0; isPlaying(); step = Math.min(step + stride, last)) {
    slider.value = step;
    slider.dispatchEvent(new Event("input", { bubbles: true }));
    do await pause(STEP_MS);
    while (isPlaying() && document.querySelector("[data-figure][aria-busy=true]"));
    if (step === last) break;
  }
  Object.assign(button, { ariaPressed: "false", textContent: "Play", disabled: false });
}

document.addEventListener("click", ({ target }) => {
  if (!target.matches("[data-play]")) return;
  if (target.ariaPressed === "true") Object.assign(target, { ariaPressed: "false", disabled: true });
  else play(Object.assign(target, { ariaPressed: "true", textContent: "Pause" }));
});

document.addEventListener("formdata", ({ target, formData }) => {
  if (target.id === "follow-up" || (controls() && target.matches("[data-takes-controls]"))) new FormData(controls()).forEach((value, name) => formData.set(name, value));
}, true);
document.addEventListener("submit", (event) => event.target === controls() && event.preventDefault());
document.addEventListener("htmx:afterSwap", followControls);
followControls();

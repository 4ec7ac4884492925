// Ties each slider to its list, and keeps the page's choices in its address and in whatever else takes them.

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

// While the event is on its way down, so that the list has changed before the figures read it.
document.addEventListener("input", ({ target }) => {
  if (!target.form || target.form !== controls()) return;
  if (target.type === "range") target.nextElementSibling.selectedIndex = target.valueAsNumber;
  followControls();
  // Browsers limit how often the address may change.
  clearTimeout(pending);
  pending = setTimeout(() => history.replaceState(null, "", `?${new URLSearchParams(new FormData(target.form))}`), 120);
}, true);

document.addEventListener("formdata", ({ target, formData }) => {
  if (target.id === "follow-up") new FormData(controls()).forEach((value, name) => formData.set(name, value));
}, true);
document.addEventListener("submit", (event) => event.target === controls() && event.preventDefault());
document.addEventListener("htmx:afterSwap", followControls);
followControls();

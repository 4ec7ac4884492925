// Ties each slider to its list, and keeps the page's choices in its address.

const form = document.querySelector("[data-controls]");

for (const slider of form?.querySelectorAll("input[type=range]") ?? []) {
  const list = slider.nextElementSibling;
  const follow = () => {
    slider.value = list.selectedIndex;
    slider.ariaValueText = list.selectedOptions[0].text;
  };
  slider.addEventListener("input", () => (list.selectedIndex = slider.valueAsNumber));
  form.addEventListener("input", follow);
  follow();
}

let pending;
form?.addEventListener("input", () => {
  // Browsers limit how often the address may change.
  clearTimeout(pending);
  pending = setTimeout(() => history.replaceState(null, "", `?${new URLSearchParams(new FormData(form))}`), 120);
});
document.getElementById("follow-up")?.addEventListener("formdata", ({ formData }) => {
  for (const [name, value] of new FormData(form)) formData.set(name, value);
});
form?.addEventListener("submit", (event) => event.preventDefault());

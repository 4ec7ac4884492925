// An event's traces: zooming them, and correcting a pick without losing the place on the page.

const WIDTH = 1000;
const zoom = () => document.getElementById("zoom");
const table = () => document.querySelector(".onsets");
const timeAt = (x) => Number(table().dataset.begin) + ((table().dataset.end - table().dataset.begin) * x) / WIDTH;

// Each trace is enlarged about its own pick. A first arrival is faint, so the amplitude is enlarged too.
function showZoom() {
  const factor = 2 ** zoom().valueAsNumber;
  const [width, height] = [WIDTH / factor, 100 / Math.sqrt(factor)];
  for (const trace of table().querySelectorAll("svg")) {
    const left = factor === 1 ? 0 : trace.dataset.centre - width / 2;
    trace.setAttribute("viewBox", `${left} ${50 - height / 2} ${width} ${height}`);
  }
  const [whole, near] = table().querySelectorAll(".ticks");
  const reach = (timeAt(width / 2) - timeAt(0)).toPrecision(2);
  [near.firstChild.textContent, near.lastChild.textContent] = [`−${reach}`, `+${reach} µs`];
  [whole.hidden, near.hidden] = [factor > 1, factor === 1];
}

async function correct(form, button) {
  const body = new URLSearchParams(new FormData(form, button));
  const response = await fetch(form.getAttribute("action"), { method: "POST", body }).catch(() => null);
  const page = new DOMParser().parseFromString((await response?.text()) ?? "", "text/html");
  if (!response?.ok || !page.getElementById("traces")) {
    const reason = page.querySelector("main [role=alert]")?.textContent.trim() || "The portal did not take the correction. Try again.";
    form.elements.time_us.setCustomValidity(reason);
    form.elements.time_us.reportValidity();
    return form.elements.time_us.setCustomValidity("");
  }
  // The note above the traces may appear or go, so the page is scrolled to keep this row where it was.
  const row = () => document.getElementById(`sensor-${body.get("channel")}`);
  const before = row().getBoundingClientRect().top;
  const order = [...table().tBodies[0].rows].map(({ id }) => id);
  for (const id of ["outcome", "traces"]) document.getElementById(id).replaceWith(page.getElementById(id));
  table().tBodies[0].append(...order.map((id) => document.getElementById(id)));
  showZoom();
  scrollBy(0, row().getBoundingClientRect().top - before);
  row().querySelector("[name=time_us]").focus({ preventScroll: true });
  document.dispatchEvent(new Event("data-changed"));
}

document.addEventListener("click", ({ target, clientX }) => {
  const trace = target.closest("[data-trace]");
  if (!trace) return;
  const [{ left, width }, view] = [trace.getBoundingClientRect(), trace.viewBox.baseVal];
  const form = trace.closest("tr").querySelector("form");
  form.elements.time_us.value = timeAt(view.x + (view.width * (clientX - left)) / width).toFixed(3);
  form.requestSubmit(form.querySelector("[value=move]"));
});
document.addEventListener("submit", (event) => {
  if (!event.target.closest(".onsets")) return;
  event.preventDefault();
  correct(event.target, event.submitter);
});
zoom().addEventListener("input", showZoom);
showZoom();

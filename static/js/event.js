// A click on an event's trace moves that sensor's pick there.

const table = document.querySelector(".onsets");
table.addEventListener("click", ({ target, clientX }) => {
  const trace = target.closest("[data-trace]");
  if (!trace) return;
  const { left, width } = trace.getBoundingClientRect();
  const [begin, end] = [table.dataset.begin, table.dataset.end].map(Number);
  const form = trace.closest("tr").querySelector("form");
  form.elements.time_us.value = (begin + ((end - begin) * (clientX - left)) / width).toFixed(3);
  form.requestSubmit(form.querySelector("[value=move]"));
});

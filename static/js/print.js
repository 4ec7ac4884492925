// Saves a figure through the server, which draws it again at a journal's size. The last size is remembered.

const SIZES = ["width_mm", "font_pt"];
let address;

function recall() {
  for (const name of SIZES.filter((each) => localStorage.getItem(each))) {
    document.querySelectorAll(`[data-print] [name=${name}]`).forEach((list) => (list.value = localStorage.getItem(name)));
  }
}

document.addEventListener("change", ({ target }) => {
  if (!target.form?.matches("[data-print]") || !SIZES.includes(target.name)) return;
  localStorage.setItem(target.name, target.value);
  recall();
});

document.addEventListener("save-figure", (event) => {
  event.preventDefault();
  address = event.detail.address;
  // The dialog is looked up each time, because a page is replaced when its run ends.
  const dialog = document.getElementById("print-dialog");
  dialog.querySelectorAll("[data-picture]").forEach((each) => (each.hidden = event.detail.isTable));
  dialog.showModal();
});

document.addEventListener("submit", ({ target, submitter }) => {
  if (!target.closest("#print-dialog") || !submitter.value) return;
  location.assign(`${address}&${new URLSearchParams([...new FormData(target), ["kind", submitter.value]])}`);
});

document.addEventListener("htmx:afterSwap", recall);
recall();

// Leaves blank fields out of a search's address, so that it is short enough to send to someone.

document.querySelector("[data-tidy]").addEventListener("formdata", ({ formData }) => {
  for (const [name, value] of [...formData]) if (value === "") formData.delete(name);
});

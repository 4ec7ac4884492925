// Shows one part of a page at a time. The address keeps the choice, so a link can open any part.

const tabs = [...document.querySelectorAll("[data-tabs] a")];
const partOf = (tab) => document.getElementById(tab.hash.slice(1));

function show() {
  const target = document.getElementById(location.hash.slice(1));
  const chosen = tabs.find((tab) => partOf(tab).contains(target)) ?? tabs[0];
  for (const tab of tabs) {
    tab.ariaCurrent = tab === chosen ? "true" : null;
    partOf(tab).hidden = tab !== chosen;
  }
}

for (const tab of tabs) {
  tab.addEventListener("click", (event) => {
    // Following the link would scroll the tabs out of view.
    event.preventDefault();
    history.replaceState(null, "", tab.hash);
    show();
  });
}
addEventListener("hashchange", show);
show();

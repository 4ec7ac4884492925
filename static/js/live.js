// Keeps the live page current: from the portal, or from the script that `hfimaging follow` writes beside its report.
// It imports nothing, because that report carries it inline.

const POLL_MS = 250;
const REFUSED_POLL_MS = 3000;
const PATIENCE_MS = 8000;
const root = document.querySelector("[data-live]");
const part = (name) => root.querySelector(`[data-${name}]`);
let version = "";
let answered = Date.now();
let speaker = null;

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

async function fromPortal() {
  const response = await fetch(`${root.dataset.live}?seen=${version}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (response.redirected) return { refusal: "You are signed out, so this page is not current. Reload it, and sign in again." };
  if ([401, 403, 404].includes(response.status)) {
    return { refusal: "You can no longer see this test, so this page is not current. You were removed from its project, or it is in the trash." };
  }
  return response.json();
}

// The page is never reloaded, because the browser would then switch the sound off.
async function renewControls(response) {
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  if (!fresh.querySelector("[data-live]")) return false;
  const typing = document.activeElement.matches("#alarm") && document.activeElement;
  for (const old of document.querySelectorAll("[data-renewed]")) old.replaceWith(fresh.getElementById(old.id));
  root.dataset.shown = fresh.querySelector("[data-live]").dataset.shown;
  const input = document.getElementById("alarm");
  if (typing && input && typing.value !== typing.defaultValue) Object.assign(input, { value: typing.value }).focus();
  return true;
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.closest("[data-renewed]")) return;
  event.preventDefault();
  const body = new URLSearchParams(new FormData(form, event.submitter));
  document.activeElement.blur();
  const response = await fetch(form.action, { method: "POST", body }).catch(() => null);
  if (!response?.ok || !(await renewControls(response))) {
    document.getElementById("live-notice").replaceChildren(element("p", "notice error", "The portal refused that, so nothing has changed. Check it, and try again."));
  }
});

// A page opened from a file may not fetch its neighbours, but it may run them.
function fromFile() {
  return new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: `live.js?${Date.now()}` });
    script.onload = () => resolve(window.liveState);
    script.onerror = reject;
    document.head.append(script);
    script.remove();
  });
}

function say(level, text, ages = "") {
  part("state").className = `notice state ${level}`;
  // A screen reader would repeat a text that is set again.
  if (part("status").textContent !== text) part("status").textContent = text;
  part("ages").textContent = ages;
  root.classList.toggle("stale", level === "error");
}

function show({ alarm, tiles, cautions, channels, is_intact: isIntact, figures }) {
  Object.assign(part("alarm"), { hidden: !alarm, textContent: alarm });
  document.title = (alarm ? "ALARM · " : "") + document.title.replace("ALARM · ", "");
  part("tiles").replaceChildren(
    ...tiles.map(([title, value, remark]) => element("div", "card", element("dt", "muted small", title), element("dd", "value", value), element("dd", "muted small", remark))),
  );
  part("cautions").replaceChildren(...cautions.map((text) => element("p", "notice warning", text)));
  part("channels").replaceChildren(
    ...channels.map(({ name, status, level }) => {
      const lamp = element("li", { ok: "sound", off: "" }[status] ?? "faulty", name, element("span", "unseen", ` ${status}`));
      return Object.assign(lamp, { title: level === null ? status : `${status}, at ${Math.round(100 * level)} % of its first level` });
    }),
  );
  part("panels").classList.toggle("intact", isIntact && channels.length > 0);
  document.dispatchEvent(new CustomEvent("figures", { detail: figures }));
}

async function poll() {
  try {
    const state = await (root.dataset.live ? fromPortal() : fromFile());
    if (state.refusal) {
      answered = Date.now();
      say("error", state.refusal);
      return setTimeout(poll, REFUSED_POLL_MS);
    }
    if (state.view && state.version !== version) show(state.view);
    version = state.version;
    answered = state.is_over || !state.written ? Date.now() : 1000 * state.written;
    if (state.controls && state.controls !== root.dataset.shown) await renewControls(await fetch(location.href, { signal: AbortSignal.timeout(PATIENCE_MS) }));
    if (Date.now() - answered <= PATIENCE_MS) say(state.level, state.text, state.ages);
  } catch {
    // The failure is reported below if it lasts.
  }
  if (Date.now() - answered > PATIENCE_MS) {
    const silent = root.dataset.live ? "This page cannot reach the portal" : "The follower has stopped writing";
    say("error", `${silent}. What it shows is from ${new Date(answered).toLocaleTimeString()}.`);
  }
  setTimeout(poll, POLL_MS);
}

// A lost rig and a stalled analysis sound too, since the alarm is then blind.
function beep() {
  if (!speaker || (part("alarm").hidden && !root.classList.contains("stale"))) return;
  const tone = new OscillatorNode(speaker, { frequency: part("alarm").hidden ? 330 : 880 });
  tone.connect(speaker.destination);
  tone.start();
  tone.stop(speaker.currentTime + 0.25);
}

// Browsers allow sound only after a click.
part("sound").addEventListener("click", ({ target }) => {
  speaker?.close();
  speaker = speaker ? null : new AudioContext();
  Object.assign(target, { ariaPressed: String(Boolean(speaker)), textContent: `Sound is ${speaker ? "on" : "off"}` });
});
setInterval(beep, 1000);
poll();

// Keeps the live page current: from the portal, or from the script that `hfimaging follow` writes beside its report.
// It imports nothing, because that report carries it inline.

const POLL_MS = 250;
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
  return response.json();
}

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
    if (state.view && state.version !== version) show(state.view);
    version = state.version;
    answered = state.is_over || !state.written ? Date.now() : 1000 * state.written;
    if (root.dataset.phase && state.phase !== root.dataset.phase) return location.reload();
    if (Date.now() - answered <= PATIENCE_MS) say(state.level, state.text, state.ages);
  } catch {
    // Said below, once it has lasted.
  }
  if (Date.now() - answered > PATIENCE_MS) {
    const silent = root.dataset.live ? "This page cannot reach the portal" : "The follower has stopped writing";
    say("error", `${silent}. What it shows is from ${new Date(answered).toLocaleTimeString()}.`);
  }
  setTimeout(poll, POLL_MS);
}

// A lost rig sounds too, since the alarm is then blind.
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

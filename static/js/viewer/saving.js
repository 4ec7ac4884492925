// Sending the edits to the server, and the words and buttons that go with it.

const byId = (id) => document.getElementById(id);

export class Saving {
  constructor(url, recording, edits, onSaved) {
    Object.assign(this, { url, recording, edits, onSaved });
    byId("clash").addEventListener("click", ({ target }) => target.value && this.save(target.value));
    addEventListener("beforeunload", (event) => edits.count && event.preventDefault());
    this.show(edits.count ? `${edits.count} unsaved changes from your last visit are back.` : "");
  }

  show(text, { fault = false, clash = false } = {}) {
    const { count, past, future } = this.edits;
    Object.assign(byId("saving"), { textContent: text ?? (count ? `${count} unsaved change${count > 1 ? "s" : ""}` : ""), className: fault ? "fault" : "small muted" });
    byId("clash").hidden = !clash;
    byId("save").disabled = !count;
    byId("undo").disabled = !past.length;
    byId("redo").disabled = !future.length;
    if (count) byId("rerun").hidden = true;
  }

  async save(keep = null) {
    if (this.busy || !this.edits.count) return;
    this.busy = true;
    const sent = this.edits.changes;
    const edits = Object.entries(sent).map(([key, change]) => ({ key: key.split(",").map((part) => Number(part) || part), ...change }));
    const headers = { "X-CSRFToken": byId("rerun").csrfmiddlewaretoken.value };
    const response = await fetch(this.url, { method: "POST", headers, body: JSON.stringify({ edits, keep, recording: this.recording }) }).catch(() => null);
    const answer = await response?.json().catch(() => null);
    if (response?.ok && answer) {
      this.edits.saved(sent);
      this.edits.keep();
      await this.onSaved();
      byId("rerun").hidden = false;
      this.show(`Saved as version ${answer.version}: ${answer.summary}.`);
    } else {
      const detail = answer?.detail ?? "The portal did not save the picks. They stay in this browser, so reload or try again.";
      this.show(`Not saved yet. ${detail}`, { fault: true, clash: response?.status === 409 });
    }
    this.busy = false;
  }
}

// Sends files in checksummed chunks, from wherever an earlier try stopped. The protocol is in docs/api.md.

import { crc32 } from "./crc32.js";

const AT_ONCE = 4;
const PAUSES = [0.5, 1, 2, 4, 8, 15, 30, 30, 30];
const TRIES = 6;

class OutOfStep extends Error {}

export class Sender {
  constructor({ api, csrf, onProgress, onWaiting }) {
    Object.assign(this, { api, csrf, onProgress, onWaiting, done: new Map() });
  }

  // `files` maps each path to its File. Returns the finished upload.
  async send(destination, files) {
    const offers = [...files].map(([path, file]) => ({ path, size: file.size, modified: file.lastModified }));
    this.upload = await this.call("POST", "", JSON.stringify({ ...destination, files: offers }));
    const waiting = this.upload.files.toSorted((a, b) => a.size - b.size);
    this.total = waiting.reduce((sum, held) => sum + held.size, 0);
    this.sent = 0;
    const lane = async () => {
      while (waiting.length) {
        const held = waiting.pop();
        await this.sendFile(files.get(held.path), held).catch((error) => {
          waiting.length = 0;
          throw error;
        });
      }
    };
    await Promise.all(Array.from({ length: AT_ONCE }, lane));
    return this.call("POST", `/${this.upload.id}/finish`);
  }

  async sendFile(file, held) {
    for (let tries = 0; tries < TRIES; tries++) {
      try {
        return await this.sendRest(file, held);
      } catch (error) {
        if (!(error instanceof OutOfStep)) throw error;
        held = (await this.call("GET", `/${this.upload.id}`)).files.find(({ id }) => id === held.id);
      }
    }
    throw new Error(`${held.path} keeps arriving damaged, or is being changed.`);
  }

  async sendRest(file, held) {
    for (let offset = 0, crc = 0; offset < held.size; ) {
      const isNew = offset >= held.received;
      const end = Math.min(offset + this.upload.chunk_bytes, isNew ? held.size : held.received);
      const chunk = await file.slice(offset, end).arrayBuffer().catch(() => {
        throw new Error(`${held.path} cannot be read. It may have been moved or changed.`);
      });
      crc = crc32(new Uint8Array(chunk), crc);
      if (isNew) {
        await this.call("PUT", `/${this.upload.id}/files/${held.id}?offset=${offset}&crc32=${crc}`, file.slice(offset, end));
      } else if (end === held.received && crc !== held.crc32) {
        // The server holds the start of another version of the file.
        return this.sendRest(file, { ...held, received: 0 });
      }
      offset = end;
      this.sent += offset - (this.done.get(held.id) ?? 0);
      this.done.set(held.id, offset);
      this.onProgress(this.sent, this.total);
    }
  }

  async call(method, path, body) {
    const type = typeof body === "string" ? "application/json" : "application/octet-stream";
    const request = { method, body, headers: { "X-CSRFToken": this.csrf, "Content-Type": type } };
    for (const pause of PAUSES) {
      const response = await fetch(this.api + path, request).catch(() => null);
      if (response && ![502, 503, 504].includes(response.status)) {
        const answer = await response.json().catch(() => null);
        if (response.ok && answer) return answer;
        const detail = typeof answer?.detail === "string" ? answer.detail : `The server answered ${response.status}.`;
        if (!response.ok) throw response.status === 409 ? new OutOfStep(detail) : new Error(detail);
      }
      this.onWaiting();
      await new Promise((resolve) => setTimeout(resolve, 1000 * pause));
    }
    throw new Error("The portal cannot be reached. Give the same files again later: only the rest is sent.");
  }
}

// What bare V8 lacks and both the WebAssembly tools and rendered components expect.

const CHUNK = 8192;
const NOT_ASCII = /[^\0-\x7f]/;

globalThis.self = globalThis;
globalThis.performance = { now: () => Date.now() };
globalThis.queueMicrotask = (task) => void Promise.resolve().then(task);

// Nothing waits in here: a job is over when its call returns.
for (const name of ["setTimeout", "clearTimeout", "setInterval", "clearInterval"]) {
  globalThis[name] = () => 0;
}

// Seeds hash tables and element ids. Nothing secret is made in this process.
globalThis.crypto = {
  getRandomValues(array) {
    for (let i = 0; i < array.length; i++) array[i] = Math.random() * 2 ** 32;
    return array;
  },
  randomUUID: () =>
    "xxxxxxxx-xxxx-4xxx-8xxx-xxxxxxxxxxxx".replace(/x/g, () => ((Math.random() * 16) | 0).toString(16)),
};

globalThis.TextEncoder = class {
  encode(text = "") {
    const binary = NOT_ASCII.test(text) ? unescape(encodeURIComponent(text.toWellFormed())) : text;
    const bytes = new Uint8Array(binary.length);
    for (let i = 0; i < binary.length; i++) bytes[i] = binary.charCodeAt(i);
    return bytes;
  }
};

globalThis.TextDecoder = class {
  decode(view = new Uint8Array()) {
    const bytes = new Uint8Array(view.buffer ?? view, view.byteOffset, view.byteLength);
    const parts = [];
    for (let start = 0, end; start < bytes.length; start = end) {
      end = Math.min(start + CHUNK, bytes.length);
      while ((bytes[end] & 0xc0) === 0x80) end++; // never cut a character in two
      const binary = String.fromCharCode.apply(null, bytes.subarray(start, end));
      parts.push(NOT_ASCII.test(binary) ? decodeURIComponent(escape(binary)) : binary);
    }
    return parts.join("");
  }
};

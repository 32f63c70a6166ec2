// Browser classes that components make while they render, to use later. No event ever fires here.

class EventTarget {
  addEventListener() {}
  removeEventListener() {}
  dispatchEvent() {
    return true;
  }
}

class Event {
  constructor(type, options) {
    Object.assign(this, options, { type });
  }
}

class AbortController {
  signal = Object.assign(new EventTarget(), { aborted: false });
  abort(reason) {
    Object.assign(this.signal, { aborted: true, reason });
  }
}

class Blob {
  constructor(parts = [], { type = "" } = {}) {
    const sizeOf = (part) => part.byteLength ?? part.size ?? new TextEncoder().encode(`${part}`).length;
    this.size = [...parts].reduce((size, part) => size + sizeOf(part), 0);
    this.type = type;
  }
}

class File extends Blob {
  constructor(parts, name, options) {
    super(parts, options);
    this.name = name;
  }
}

class Fields extends Map {
  append(name, value) {
    if (!this.has(name)) this.set(name, value);
  }
  get(name) {
    return super.get(name) ?? null;
  }
}

class FormData extends Fields {}

class Headers extends Fields {
  constructor(fields = []) {
    super(Symbol.iterator in fields ? fields : Object.entries(fields));
  }
}
for (const method of ["get", "set", "has", "delete"]) {
  Headers.prototype[method] = function (name, value) {
    return Fields.prototype[method].call(this, name.toLowerCase(), value);
  };
}

Object.assign(globalThis, { AbortController, Blob, Event, CustomEvent: Event, EventTarget, File, FormData, Headers });

// As on a page's main thread. A render that slept would hold a worker without using up its time.
Atomics.wait = () => {
  throw new TypeError("Atomics.wait cannot be called while rendering");
};

// Browser functions that components call while they render, set up on first use.
const onDemand = {
  URL: () => require("core-js-pure/stable/url"),
  URLSearchParams: () => require("core-js-pure/stable/url-search-params"),
  structuredClone: () => require("core-js-pure/stable/structured-clone"),
  atob: () => require("core-js-pure/stable/atob"),
  btoa: () => require("core-js-pure/stable/btoa"),
};
for (const [name, make] of Object.entries(onDemand)) {
  Object.defineProperty(globalThis, name, {
    configurable: true,
    get() {
      delete globalThis[name]; // core-js looks for a native one first
      return (globalThis[name] = make());
    },
  });
}

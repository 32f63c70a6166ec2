// A browser for the trial: linkedom's DOM, a clock that jumps, and inert values for the rest.

import "../globals.js";
import "../stand-ins.js";
import { browser } from "globals";
import * as dom from "linkedom/worker";
import { inert } from "../inert.js";

const FRAME = 16;
const { document } = dom.parseHTML("<!doctype html><html><head></head><body></body></html>");

// Chromium's names and the standards'. "globals" leaves out those with a vendor's prefix.
export const isBrowserName = (name) => Object.hasOwn(browser, name) || /^(webkit|WebKit|chrome$)/.test(name);

const timers = new Map();
let now = 0;
let lastTimer = 0;

const schedule = (repeats) => (task, delay, ...given) => {
  const pause = Number(delay) || 0;
  timers.set(++lastTimer, { due: now + pause, run: () => task(...given), period: repeats && Math.max(pause, FRAME) });
  return lastTimer;
};
const cancel = (id) => void timers.delete(id);

// Runs the next timer that is due by `limit` milliseconds. False if there is none.
export function runNextTimer(limit) {
  const [id, timer] = [...timers].reduce((a, b) => (b[1].due < a[1].due ? b : a), [0, { due: Infinity }]);
  if (timer.due > limit) return false;
  now = timer.due;
  if (timer.period) timer.due += timer.period;
  else timers.delete(id);
  timer.run();
  return true;
}

const storage = () => {
  const items = new Map();
  return {
    getItem: (key) => items.get(key) ?? null,
    setItem: (key, value) => void items.set(key, `${value}`),
    removeItem: (key) => void items.delete(key),
  };
};
const styleOf = () =>
  new Proxy({ getPropertyValue: () => "" }, { get: (style, key) => style[key] ?? (typeof key === "string" ? "" : undefined) });
const page = "https://host.invalid/";

Object.assign(globalThis, {
  ...Object.fromEntries(Object.entries(dom).filter(([name]) => isBrowserName(name))),
  document,
  window: globalThis,
  top: inert,
  parent: inert,
  frameElement: null,
  event: undefined,
  location: { href: page, origin: page.slice(0, -1), protocol: "https:", hostname: "host.invalid", pathname: "/", search: "", hash: "" },
  navigator: { userAgent: "Mozilla/5.0", appVersion: "5.0", platform: "", vendor: "", language: "en", languages: ["en"], onLine: true },
  innerWidth: 800,
  innerHeight: 600,
  devicePixelRatio: 1,
  localStorage: storage(),
  sessionStorage: storage(),
  performance: { now: () => now, mark() {}, measure() {} },
  setTimeout: schedule(false),
  setInterval: schedule(true),
  requestAnimationFrame: (task) => setTimeout(() => task(now), FRAME),
  clearTimeout: cancel,
  clearInterval: cancel,
  cancelAnimationFrame: cancel,
  getComputedStyle: styleOf,
  matchMedia: (media) => ({ matches: false, media, addEventListener() {}, removeEventListener() {}, addListener() {}, removeListener() {} }),
  fetch: () => new Promise(() => {}),
  MutationObserver: inert,
  Image: function () {
    return document.createElement("img");
  },
});
// linkedom makes these only through its document.
const MAKERS = { DocumentFragment: "createDocumentFragment", Text: "createTextNode", Comment: "createComment" };
for (const [name, maker] of Object.entries(MAKERS)) {
  globalThis[name] = new Proxy(dom[name], { construct: (_, [text = ""]) => document[maker](text) });
}
Object.assign(URL, { createObjectURL: () => `blob:${page}`, revokeObjectURL() {} });
const selection = { rangeCount: 0, anchorNode: null, focusNode: null, isCollapsed: true, addRange() {}, collapse() {}, removeAllRanges() {} };
globalThis.getSelection = document.getSelection = () => selection;
const INERT_METHODS = [
  [dom.HTMLCanvasElement.prototype, "getContext"],
  [dom.SVGElement.prototype, "createSVGRect getBBox getComputedTextLength getTotalLength"],
  [dom.Element.prototype, "getAnimations getClientRects scrollIntoView scrollTo showModal showPopover"],
  [document, "execCommand hasFocus"],
];
for (const [holder, names] of INERT_METHODS) for (const name of names.split(" ")) holder[name] = () => inert;
Object.defineProperty(dom.Element.prototype, "innerText", Object.getOwnPropertyDescriptor(dom.Element.prototype, "textContent"));
for (const name of ["clientWidth", "clientHeight", "offsetWidth", "offsetHeight", "scrollWidth", "scrollHeight"]) {
  dom.Element.prototype[name] = 0;
}

// Libraries borrow these getters from where a browser has them.
const BORROWED = { Node: "nodeType parentNode parentElement isConnected", Element: "localName firstElementChild nextElementSibling" };
for (const [kind, names] of Object.entries(BORROWED)) {
  const { prototype } = dom[kind];
  for (const name of names.split(" ").filter((name) => !Object.hasOwn(prototype, name))) {
    Object.defineProperty(prototype, name, {
      get() {
        return Object.hasOwn(this, name) ? this[name] : Reflect.get(Object.getPrototypeOf(prototype), name, this);
      },
      set(value) {
        Object.defineProperty(this, name, { value, writable: true });
      },
    });
  }
}

// Call once React has loaded, so that it picks only what is real here.
export function fillGaps() {
  for (const name of Object.keys(browser)) {
    if (!(name in globalThis)) globalThis[name] = name.startsWith("on") ? null : inert;
  }
}

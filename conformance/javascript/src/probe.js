// `probe` renders a blueprint, compiled to CommonJS, once. The context is thrown away afterwards.

import "./globals.js";
import "./stand-ins.js";

const React = require("react");
// The Node build, because the browser build replaces React's error messages with numbers.
const { renderToString } = require("../node_modules/react-dom/cjs/react-dom-server-legacy.node.production.js");

const nothing = () => undefined;

// Can be taken apart as an object or as a pair.
const idleResult = () => ({
  status: "idle",
  value: undefined,
  error: undefined,
  start: async () => undefined,
  stop: nothing,
  *[Symbol.iterator]() {
    yield* [undefined, nothing];
  },
});

const gadgets = new Proxy({}, {
  get(_, name) {
    if (name === "__esModule") return true;
    if (typeof name !== "string" || name === "then") return undefined;
    return /^use[A-Z]/.test(name) ? idleResult : () => null;
  },
  // `import * as` copies a module onto a new object that has the module's prototype.
  getPrototypeOf: () => gadgets,
});

const modules = new Map([
  ["react", React],
  ["react/jsx-runtime", require("react/jsx-runtime")],
  ["react-dom", require("react-dom")],
  ["@ggui-ai/gadgets", gadgets],
]);

function load(name) {
  if (!modules.has(name)) throw new Error(`a blueprint cannot load ${name}`);
  return modules.get(name);
}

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

globalThis.React = React;

globalThis.probe = (code, propsJson, longestHtml) => {
  try {
    const module = { exports: {} };
    new Function("module", "exports", "require", `"use strict";${code}`)(module, module.exports, load);
    const html = renderToString(React.createElement(module.exports.default, JSON.parse(propsJson)));
    return { html: html.length > longestHtml ? "" : html };
  } catch (thrown) {
    return { error: String(thrown).slice(0, 1000) };
  }
};

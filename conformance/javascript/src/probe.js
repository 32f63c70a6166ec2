// `probe` renders a blueprint, compiled to CommonJS, once. The context is thrown away afterwards.

import "./globals.js";
import "./stand-ins.js";
import { createDesign } from "./host/design.js";
import { moduleOf } from "./host/modules.js";
import { createWire } from "./host/wire.js";
import { inert } from "./inert.js";

const React = require("react");
// The Node build, because the browser build replaces React's error messages with numbers.
const { renderToString } = require("../node_modules/react-dom/cjs/react-dom-server-legacy.node.production.js");

const nothing = () => undefined;
let metStandIn = false;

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

function gadgetsWith(useAnyHook) {
  const gadgets = new Proxy({}, {
    get(_, name) {
      if (name === "__esModule") return true;
      if (typeof name !== "string" || name === "then") return undefined;
      return /^use[A-Z]/.test(name) ? useAnyHook : () => null;
    },
    // `import * as` copies a module onto a new object that has the module's prototype.
    getPrototypeOf: () => gadgets,
  });
  return gadgets;
}

function modulesFor(contract, wire) {
  const meet = () => ((metStandIn = true), inert);
  const host = { ...createDesign(meet), wire: wire.hooks };
  const modules = new Map([
    ...Object.keys(contract.clientCapabilities?.gadgets ?? {}).map((name) => [name, gadgetsWith(meet)]),
    ["react", React],
    ["react/jsx-runtime", require("react/jsx-runtime")],
    ["react-dom", require("react-dom")],
    ["@ggui-ai/gadgets", gadgetsWith(idleResult)],
  ]);
  return (name) => {
    const module = moduleOf(host, name) ?? modules.get(name);
    if (!module) throw new Error(`a blueprint cannot load ${name}`);
    return module;
  };
}

globalThis.React = React;

globalThis.probe = (code, propsJson, contractJson, longestHtml) => {
  try {
    const contract = JSON.parse(contractJson);
    const wire = createWire(contract, nothing);
    const module = { exports: {} };
    new Function("module", "exports", "require", `"use strict";${code}`)(module, module.exports, modulesFor(contract, wire));
    const blueprint = React.createElement(module.exports.default, JSON.parse(propsJson));
    const html = renderToString(React.createElement(wire.Provider, null, blueprint));
    return { html: html.length > longestHtml ? "" : html };
  } catch (thrown) {
    // A name that is missing is missing from the host too.
    const isDoubtful = metStandIn && !/^ReferenceError|Element type is invalid/.test(thrown);
    return { error: String(thrown).slice(0, 1000), isDoubtful };
  }
};

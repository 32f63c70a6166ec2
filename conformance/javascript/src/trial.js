// Loads a gadget as a host would, and renders each export. The caller calls `begin`, then `advance`
// until that gives the result; promises settle between the calls. The context is thrown away after.

import { fillGaps, isBrowserName, runNextTimer } from "./trial/browser.js";
import { createElement as h, useInsertionEffect } from "react";
import { installHost } from "./host/globals.js";
import { isAboutAMissingValue, watched } from "./trial/examples.js";
import { BadTagName, refuseBadTagNames } from "./trial/tag-names.js";

const WATCHED_MILLISECONDS = 1000;
const MOST_TIMERS = 60;
const FILE = "bundle.js";

const faults = [];
let steps, lines;
let picture = ""; // the first component that shows something, with its styles
let subject = null; // the export that is being rendered
let leanedOnUs = false; // whether the gadget has met anything that is only a stand-in here

// Why no browser could get past this place, whatever it had done before.
function lackOf(thrown, [line, column] = []) {
  const name = thrown instanceof ReferenceError && thrown.message.match(/^(\S+) is not defined$/)?.[1];
  if (name && !isBrowserName(name)) return `it uses "${name}", which no browser defines`;
  if (thrown instanceof BadTagName) return thrown.message;
  if (!(thrown instanceof TypeError) || line === undefined) return undefined;
  const before = lines[line].slice(Math.max(column - 40, 0), column + 1);
  if (/\$importMeta\.env\s*[.[]\w?$/.test(before)) return "it reads import.meta.env, which no browser defines";
  if (/\(void 0\)\($/.test(before)) return "it calls an import that its module does not export";
}

function note(thrown) {
  const frames = [...`${thrown?.stack}`.matchAll(/bundle\.js:(\d+):(\d+)/g)].map(([, line, column]) => [line - 2, column - 1]);
  const inside = frames.filter(([line]) => line in lines);
  const lack = lackOf(thrown, inside[0]);
  faults.push([subject, lack ?? `${thrown}`.slice(0, 500), inside, Boolean(lack), !leanedOnUs]);
}

// The gadget's globals, watched.
function get(_, name) {
  if (name === "globalThis") return watchedGlobal;
  if (typeof name === "string" && name !== "console" && isBrowserName(name)) leanedOnUs = true;
  return globalThis[name];
}
const watchedGlobal = new Proxy(globalThis, { get });
const scope = new Proxy({}, {
  get,
  set: (_, name, value) => Reflect.set(globalThis, name, value),
  has: (_, name) => name === "globalThis" || isBrowserName(name),
});

function evaluate(script) {
  const source = `with (arguments[0]) return async ($importMeta, $mport) => { "use strict";\n${script}\n}`;
  const refuse = async (name) => {
    throw new TypeError(`Failed to resolve module specifier "${name}"`);
  };
  const make = (0, eval)(`(function () { ${source} })\n//# sourceURL=${FILE}`);
  return make(scope)({ url: `https://host.invalid/${FILE}` }, refuse);
}

function* settle(isDone = () => false) {
  yield;
  const limit = performance.now() + WATCHED_MILLISECONDS;
  for (let count = 0; count < MOST_TIMERS && !isDone(); count++) {
    try {
      if (!runNextTimer(limit)) return;
    } catch (thrown) {
      note(thrown);
    }
    yield;
  }
}

function* run(script, examples, publicEnv) {
  const wire = installHost({ publicEnv }, () => {}, () => (leanedOnUs = true));
  Object.defineProperty(__ggui__, "wire", { get: () => ((leanedOnUs = true), wire.hooks) }); // there is no contract
  refuseBadTagNames();
  let module;
  evaluate(script).then((exported) => (module = exported), note);
  yield* settle(() => module || faults.length);
  if (!module) {
    leanedOnUs = true;
    if (!faults.length) note("it waits for something while it loads");
    return;
  }
  for (const [name, ...given] of examples) {
    subject = name;
    const exported = module[name];
    if (typeof exported !== "function") {
      const cause = name in module ? "the export is not a function, and ggui takes nothing else" : "the bundle does not export it";
      faults.push([name, cause, [], true, true]);
      continue;
    }
    const faultsBefore = faults.length;
    const Subject = name.startsWith("use") ? () => void exported(...given) : exported;
    if (Subject !== exported && exported.length) leanedOnUs = true; // its example may not be its argument
    // From the commit on, it can reach our DOM through refs.
    const Committed = () => useInsertionEffect(() => void (leanedOnUs = true));
    const box = document.body.appendChild(document.createElement("div"));
    const root = __ggui__.reactDom.createRoot(box, { onUncaughtError: note, onCaughtError() {}, onRecoverableError() {} });
    root.render(h(wire.Provider, null, h(Committed), h(Subject, Subject === exported ? given[0] : null)));
    yield* settle();
    if (Subject === exported && box.innerHTML && !faults.length) picture ||= document.head.innerHTML + box.innerHTML;
    const fault = faults[faultsBefore];
    if (fault) fault.push(yield* lackingInExample(exported, given[0], wire));
  }
}

// Renders an export that threw once more, to see what it looks for in its example and does not find.
function* lackingInExample(exported, example, wire) {
  const lacking = new Set();
  let isTheCause = false;
  const Watched = () => {
    const result = exported(watched(example ?? {}, lacking));
    return subject.startsWith("use") ? null : result;
  };
  const onUncaughtError = (thrown) => (isTheCause = isAboutAMissingValue(thrown));
  const root = __ggui__.reactDom.createRoot(document.createElement("div"), { onUncaughtError, onCaughtError() {}, onRecoverableError() {} });
  const faultsSoFar = faults.length;
  root.render(h(wire.Provider, null, h(Watched)));
  yield* settle();
  faults.length = faultsSoFar;
  return isTheCause ? [...lacking] : [];
}

globalThis.begin = (script, examples, publicEnv) => {
  fillGaps();
  lines = script.split(/\r\n|[\n\r\u2028\u2029]/);
  globalThis.reportError = note;
  steps = run(script, examples, publicEnv);
  return null;
};

globalThis.advance = () => (steps.next().done ? [faults, picture.slice(0, 2 ** 20)] : null);

// The page inside the host's frame. It talks to its parent by messages:
//   it gets   {type: "show", gadgets, code | export, props, contract, publicEnv, withSamples}, once;
//             then {type: "props", props} and {type: "stream", name, payload, complete}
//   it sends  ready, mounted, {type: "action" | "context", name, data} and {type: "error", message, stack}

import { createElement as h } from "react";
import { installHost } from "./host/globals.js";
import { exportOf, loadBlueprint, loadGadget } from "./host/linking.js";

const tell = (message) => parent.postMessage(message, "*");
const report = (error, context = "") =>
  tell({ type: "error", message: `${context}${error}`, stack: `${error?.stack ?? ""}` });

const standIns = new Set();

function noteStandIn(name) {
  if (standIns.has(name)) return;
  const notice = document.getElementById("stand-ins");
  notice.textContent = `Plain stand-ins replace ggui's own here: ${[...standIns.add(name)].join(", ")}.`;
  notice.hidden = false;
}

// A hook has no look of its own, so this shows what it returns.
const showing = (useHook) => ({ argument }) => {
  const spelt = (_, value) => (typeof value === "function" ? "(a function)" : value);
  return h("pre", null, JSON.stringify(useHook(...argument), spelt, 2));
};

// In ggui a gadget shares its page with a UI. These show whether its CSS reaches that.
function addSamples() {
  const sample = (html) => `<section data-sample>${html}</section>`;
  const root = document.getElementById("root");
  root.insertAdjacentHTML("beforebegin", sample("<h1>Sample UI</h1><p>The gadget below should leave this text and <a href=#>this link</a> as they are.</p>"));
  root.insertAdjacentHTML("afterend", sample("<h2>More sample UI</h2><ul><li>A list item</li></ul><p><input aria-label='A sample field' value='A field'> <button>A button</button></p>"));
}

async function show(scene) {
  if (scene.withSamples) addSamples();
  const wire = installHost(scene, tell, noteStandIn);
  const { gadgets = [] } = scene;
  const loaded = {};
  for (const gadget of gadgets) {
    await loadGadget(gadget).then(
      (module) => (loaded[gadget.package] = module),
      (error) => report(error, `${gadget.package} did not load: `),
    );
  }
  Object.assign(__ggui__.gadgets, loaded); // only now, so that none can count on another while it loads

  const isHook = scene.export?.startsWith("use");
  const Shown = scene.export
    ? (isHook ? showing : (component) => component)(exportOf(scene.export, gadgets[0].package))
    : (await loadBlueprint(scene.code, gadgets.map((gadget) => gadget.package))).default;
  const root = __ggui__.reactDom.createRoot(document.getElementById("root"));
  const render = (given) => {
    const props = given === undefined ? undefined : JSON.parse(JSON.stringify(given));
    root.render(h(wire.Provider, null, h(Shown, isHook ? { argument: [props] } : props)));
  };
  render(scene.props);
  tell({ type: "mounted" });
  return {
    props: ({ props }) => render(props),
    stream: ({ name, payload, complete }) => wire.deliver(name, payload, complete),
  };
}

let shown;

addEventListener("message", ({ source, data }) => {
  if (source !== parent) return;
  if (data.type === "show") shown ??= show(data).catch(report);
  else shown?.then((updates) => updates?.[data.type]?.(data));
});
addEventListener("error", ({ error, message }) => report(error ?? message));
addEventListener("unhandledrejection", ({ reason }) => report(reason));
addEventListener("securitypolicyviolation", ({ blockedURI, effectiveDirective }) => {
  const advice =
    effectiveDirective === "connect-src"
      ? 'a gadget lists what it reaches in "connect"'
      : 'as in ggui, "connect" allows only requests: put the file in the bundle, or fetch() it and use a blob URL';
  report(`The host's ${effectiveDirective} blocked ${blockedURI}; ${advice}`);
});
tell({ type: "ready" });

// What a bundle may need ahead of its own code. Each paragraph is included only if its name is used.

var __gguiBytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));

var __gguiEnv__ = { NODE_ENV: "production" };

var __gguiMetaEnv__ = { MODE: "production", PROD: true, DEV: false, SSR: false };

// Two versions of a gadget, or two loads of one, add each style once.
var __gguiStyle = (key, textContent) => {
  if (!globalThis.document || document.querySelector(`style[data-ggui="${key}"]`)) return;
  const style = Object.assign(document.createElement("style"), { textContent });
  style.setAttribute("data-ggui", key);
  document.head.append(style);
};

// ggui takes only a function for an export, and memo() and forwardRef() give objects.
var __gguiComponent = (made) =>
  made?.$$typeof ? (props) => __gguiModule("react").createElement(made, props) : made;

// An SVG file as a component. Its tree is [tag, props, ...children].
var __gguiSvg = ([tag, own, ...children]) => (props) => {
  const h = __gguiModule("react").createElement;
  const make = (node) => (typeof node === "string" ? node : h(node[0], node[1], ...node.slice(2).map(make)));
  return h(tag, { ...own, ...props }, ...children.map(make));
};

var __gguiScripts = new Map();

var __gguiScript = (code) => {
  const url = URL.createObjectURL(new Blob([code], { type: "text/javascript" }));
  __gguiScripts.set(url, code);
  return url;
};

// In place of a package's import() of a computed address. Some run their worker's script this way.
var $gg$im = async (url) => {
  if (__gguiScripts.has(`${url}`)) return (0, eval)(__gguiScripts.get(`${url}`));
  throw new TypeError(`${url} is not in this gadget's bundle`);
};

// A frame with an opaque origin cannot start a module worker from a blob.
var Worker = globalThis.Worker && class extends globalThis.Worker {
  constructor(url, options) {
    super(url, __gguiScripts.has(`${url}`) ? { ...options, type: "classic" } : options);
  }
};

// The host's CSP lets nothing be fetched from a data URL.
var fetch = async (resource, options) => {
  const url = resource?.url ?? resource;
  const [, type, text] = /^data:([^,]*);base64,(.*)/.exec(typeof url === "string" ? url : url.href) ?? [];
  const body = ArrayBuffer.isView(url) ? url : text !== undefined && __gguiBytes(text);
  const headers = { "content-type": type ?? "application/wasm" };
  return body ? new Response(body, { headers }) : globalThis.fetch(resource, options);
};

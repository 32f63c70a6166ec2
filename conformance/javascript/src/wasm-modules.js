// Turns a .wasm file into the JavaScript module that importing it means. The default export is its
// bytes. Where it imports only from files, as wasm-bindgen's do, it has its own exports too.

const quoted = JSON.stringify;

export function wasmAsJavaScript(base64) {
  const lines = [
    `const bytes = /* @__PURE__ */ __gguiBytes(${quoted(base64)});`,
    "export default bytes;",
  ];
  const bytes = Uint8Array.fromBase64(base64);
  const module = WebAssembly.validate(bytes) && new WebAssembly.Module(bytes);
  const needed = module && [...new Set(WebAssembly.Module.imports(module).map((each) => each.module))];
  if (!needed || !needed.every((name) => /^\.\.?\//.test(name))) return lines.join("\n");
  const imports = needed.map((name, index) => `${quoted(name)}: needed${index}`);
  return [
    ...lines,
    ...needed.map((name, index) => `import * as needed${index} from ${quoted(name)};`),
    "let instance;",
    `const take = (name) => (instance ??= new WebAssembly.Instance(new WebAssembly.Module(bytes), {${imports}})).exports[name];`,
    ...WebAssembly.Module.exports(module)
      .filter(({ name }) => name !== "default")
      .map(({ name }, index) => `const e${index} = /* @__PURE__ */ take(${quoted(name)}); export { e${index} as ${quoted(name)} };`),
  ].join("\n");
}

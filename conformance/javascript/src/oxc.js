// `scan` gives a module's first syntax error, or else its imports and export names, as oxc sees
// them. The host puts the compiled parser in `WASM`. Offsets count UTF-16 units.

import "./globals.js";
import { instantiateNapiModuleSync } from "@emnapi/core";
import { createContext } from "@emnapi/runtime";
import { WASI } from "@tybys/wasm-util";
import { usageIn } from "./blueprint-usage.js";
import { asFunctionBody } from "./module-to-script.js";

const LONGEST_SPECIFIER = 2048;

// oxc's module record leaves out `export {} from`, `import x = require()` and `import()` types, so
// they are read from its syntax tree. The tree is JSON text, in which a quote inside a string is
// escaped: only a real node can match.
const UNRECORDED_IMPORT =
  /(?:"specifiers":\[\],"source"|"type":"TSExternalModuleReference","expression"|"type":"TSImportType","source"):(?=\{)/g;
const LITERAL = /^\{"type":"Literal","value":("(?:[^"\\]|\\.)*"),"raw":"(?:[^"\\]|\\.)*","start":(\d+)/;
const WINDOW = 32768;
const OVERLAP = 64;

// Searching the tree costs more than parsing. Plain JavaScript needs it only when some
// `export` is not visibly followed by a name, so that it might open an empty list.
const MAYBE_EMPTY_EXPORT = /\bexport\s*(?![\s\w$*"'.,:;)]|\{\s*[\w$"'])/;

let parser, readInPlace;

function instantiate() {
  const memory = new WebAssembly.Memory({ initial: 1024, maximum: 16384, shared: true });
  return instantiateNapiModuleSync(new WebAssembly.Module(WASM), {
    context: createContext(),
    asyncWorkPoolSize: 0,
    wasi: new WASI({ version: "preview1" }),
    onCreateWorker() {
      throw new Error("the parser may not start threads");
    },
    overwriteImports(imports) {
      const createString = (env, start, length, result) => {
        readInPlace?.(new Uint8Array(memory.buffer, start, length));
        return imports.napi.napi_create_string_utf8(env, start, readInPlace ? 0 : length, result);
      };
      const env = { ...imports.env, ...imports.napi, ...imports.emnapi, memory };
      return { ...imports, env: { ...env, napi_create_string_utf8: createString } };
    },
    beforeInit({ instance }) {
      for (const [name, register] of Object.entries(instance.exports)) {
        if (name.startsWith("__napi_register__")) register();
      }
    },
  }).napiModule.exports;
}

function parse(source, lang, options) {
  parser ??= instantiate();
  return parser.parseSync(`module.${lang}`, source, { lang, sourceType: "module", ...options });
}

// The value of `import()`'s argument if it is a string or a template with no holes, else null.
function literalValue(text) {
  if (text.length > LONGEST_SPECIFIER || !/^["'`(]/.test(text)) return null;
  const parsed = parse(`(${text})`, "js", { preserveParens: false });
  const node = parsed.errors.length ? null : JSON.parse(parsed.program).node.body[0].expression;
  if (node?.type === "Literal" && typeof node.value === "string") return node.value;
  if (node?.type === "TemplateLiteral" && !node.expressions.length) return node.quasis[0].value.cooked;
  return null;
}

// The tree of a large module is hundreds of megabytes, so it is read where the parser wrote it.
// Reading it also frees it.
function withTree(result, read) {
  readInPlace = read;
  result.program;
  readInPlace = undefined;
}

function findUnrecordedImports(tree, byOffset) {
  for (let start = 0; start < tree.length; start += WINDOW - OVERLAP) {
    const text = String.fromCharCode.apply(null, tree.subarray(start, start + WINDOW));
    for (const match of text.matchAll(UNRECORDED_IMPORT)) {
      const node = start + match.index + match[0].length;
      let end = Math.min(node + LONGEST_SPECIFIER, tree.length);
      while ((tree[end] & 0xc0) === 0x80) end++;
      const [, value = "null", offset = 0] = new TextDecoder().decode(tree.subarray(node, end)).match(LITERAL) ?? [];
      byOffset.set(Number(offset), JSON.parse(value));
    }
  }
}

function importsOf({ staticImports, staticExports, dynamicImports }, source) {
  const byOffset = new Map();
  for (const { moduleRequest } of [...staticImports, ...staticExports.flatMap((e) => e.entries)]) {
    if (moduleRequest) byOffset.set(moduleRequest.start, moduleRequest.value);
  }
  const values = new Map();
  for (const { moduleRequest } of dynamicImports) {
    const text = source.slice(moduleRequest.start, moduleRequest.end);
    if (!values.has(text)) values.set(text, literalValue(text));
    byOffset.set(moduleRequest.start, values.get(text));
  }
  return byOffset;
}

const exportsOf = (record) =>
  record.staticExports
    .flatMap((statement) => statement.entries)
    .filter(({ isType, exportName }) => !isType && exportName.kind !== "None")
    .map(({ exportName }) => (exportName.kind === "Default" ? "default" : exportName.name));

globalThis.scan = (source, lang) => {
  // A browser refuses a name declared twice as it does bad syntax. TypeScript has other rules.
  const result = parse(source, lang, { showSemanticErrors: lang === "js" });
  const error = result.errors.find(({ severity }) => severity === "Error");
  if (error) return { error: { message: error.message, offset: error.labels[0]?.start ?? 0 } };
  const record = result.module; // each getter gives its value away once
  const imports = importsOf(record, source);
  const needsTree = lang !== "js" || MAYBE_EMPTY_EXPORT.test(source);
  withTree(result, (tree) => needsTree && findUnrecordedImports(tree, imports));
  const dynamic = new Set(record.dynamicImports.map(({ moduleRequest }) => moduleRequest.start));
  const found = [...imports].map(([offset, name]) => [offset, name, !dynamic.has(offset)]);
  return { imports: found.sort(([a], [b]) => a - b), exports: exportsOf(record) };
};

globalThis.usage = (source) => usageIn(JSON.parse(parse(source, "tsx", { preserveParens: false }).program).node);

globalThis.asScript = (source) => {
  const result = parse(source, "js");
  const record = result.module;
  withTree(result, () => {});
  return asFunctionBody(source, record);
};

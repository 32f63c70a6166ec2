// Makes one .d.ts of a gadget's TypeScript. The caller answers `gather` until it asks for no more
// files, then calls `declare`. `check` tries the result alone, as ggui will read it.

import "./globals.js";
import ts from "typescript";
import libraries from "../libraries.json";

const PROJECT = "/.ggui/tsconfig.json";
const OPTIONS = {
  strict: true,
  noCheck: true,
  target: "es2022",
  module: "esnext",
  moduleResolution: "bundler",
  jsx: "react-jsx",
  lib: ["es2023", "dom"],
  types: [],
};

// React's types import it. The real one is a megabyte, and the DOM's types name the same properties.
libraries["node_modules/csstype/index.d.ts"] = `
  type Prefixed = \`\${"Webkit" | "Moz" | "ms" | "O"}\${Capitalize<string>}\`;
  type Name = Exclude<keyof CSSStyleDeclaration, number | symbol | "length" | "parentRule">;
  export type Properties<Length> = { [Each in Name | Prefixed]?: Length | string };`;

// ggui supplies these itself, so they stay imports, whichever version the project has.
const OF_THE_HOST = /node_modules\/(@types\/react(-dom)?|react(-dom)?|csstype|typescript|@ggui-ai\/[^/]+)\//;
const MOST_FILES = 2000;

let files, importsOf, questions, complaints;
let realFolders = new Map(); // of the packages that are links

// TypeScript may name a package's file by way of its link, though it was read only by its real path.
function fileAt(path) {
  if (files.has(path)) return files.get(path);
  const folder = path.match(/^.*\/node_modules\/(@[^/]+\/)?[^/]+/)?.[0];
  return realFolders.has(folder) ? files.get(realFolders.get(folder) + path.slice(folder.length)) : undefined;
}

// Undefined for a file that is missing, or has yet to be asked for.
function readFile(path) {
  if (path.startsWith("/node_modules/") && Object.hasOwn(libraries, path.slice(1))) return libraries[path.slice(1)];
  if (OF_THE_HOST.test(path)) return undefined;
  if (!files.has(path)) questions.add(path);
  return fileAt(path)?.text;
}

const system = {
  newLine: "\n",
  useCaseSensitiveFileNames: true,
  readFile,
  fileExists: (path) => readFile(path) !== undefined,
  realpath: (path) => fileAt(path)?.realPath ?? path,
  directoryExists: () => true,
  getDirectories: () => [],
  readDirectory: () => [],
  getCurrentDirectory: () => "/",
  getExecutingFilePath: () => "/node_modules/typescript/lib/typescript.js",
};
ts.setSys(system);
globalThis.console = { log() {}, warn() {}, error: (text) => complaints.push(text) };

// Only where the author's own tsconfig.json says that modules are.
function optionsFor(entry) {
  const path = ts.findConfigFile(ts.getDirectoryPath(entry), system.fileExists);
  const config = path && ts.readConfigFile(path, readFile).config;
  const own = config ? ts.parseJsonConfigFileContent(config, system, ts.getDirectoryPath(path)).options : {};
  return { ...OPTIONS, paths: own.paths, baseUrl: own.baseUrl ?? own.pathsBasePath };
}

// TypeScript will not name a file in pnpm's store by its path, so each gets an alias to infer types by.
function aliasesIntoTheStore(paths) {
  const stored = [...paths].filter((path) => path.includes("/node_modules/."));
  return Object.fromEntries(stored.map((path, index) => [`ggui-stored-${index}`, [path]]));
}

globalThis.gather = (entry, answers, ambient = []) => {
  if (!answers) [files, importsOf, realFolders] = [new Map(), new Map(), new Map()];
  for (const [path, file] of Object.entries(answers ?? {})) {
    files.set(path, file);
    if (!file) continue;
    files.set(file.realPath, file);
    if (path.endsWith("/package.json")) realFolders.set(ts.getDirectoryPath(path), ts.getDirectoryPath(file.realPath));
  }
  questions = new Set();
  const compilerOptions = optionsFor(entry);
  const { options } = ts.convertCompilerOptionsFromJson(compilerOptions, "/");
  const reached = new Set([entry, ...ambient]);
  for (const path of reached) {
    if (reached.size > MOST_FILES) break;
    if (!importsOf.has(path) && readFile(path) !== undefined) importsOf.set(path, ts.preProcessFile(readFile(path)).importedFiles);
    for (const { fileName } of importsOf.get(path) ?? []) {
      const found = ts.resolveModuleName(fileName, path, options, system).resolvedModule;
      const isTyped = found && /\.[cm]?tsx?$/.test(found.resolvedFileName);
      if (!isTyped || OF_THE_HOST.test(found.resolvedFileName)) continue;
      reached.add(found.resolvedFileName);
      // TypeScript declares nothing that it reached through node_modules, so a workspace's package gets an alias.
      const isOfTheWorkspace = found.isExternalLibraryImport && !found.resolvedFileName.includes("/node_modules/");
      if (isOfTheWorkspace) compilerOptions.paths = { ...compilerOptions.paths, [fileName]: [found.resolvedFileName] };
    }
  }
  compilerOptions.paths = { ...aliasesIntoTheStore(reached), ...compilerOptions.paths };
  files.set(PROJECT, { text: JSON.stringify({ compilerOptions }) });
  return [...questions];
};

// The packages whose files were read. Those of @types go by the name that they describe.
function packagesRead() {
  const names = [...importsOf.keys()].map((path) => path.match(/.*node_modules\/((?:@[^/]+\/)?[^/]+)/)?.[1]);
  return [...new Set(names.filter(Boolean).map((name) => name.replace(/^@types\//, "")))];
}

// The generator starts from one file, and cannot start from a .d.mts or a .d.cts.
function rootFor(entry, ambient) {
  const root = entry.replace(/\.d\.[cm]ts$/, ".ggui.d.ts");
  const references = ambient.map((path) => `/// <reference path="${path}" preserve="true" />\n`);
  files.set(root, { text: references.join("") + readFile(entry), realPath: root });
  return root;
}

// Where a file has `import * as React`, the generator puts that name before others that need none.
function withoutStrayNamespaces(text) {
  const namespaces = [...text.matchAll(/^import \* as ([\w$]+) from 'react'/gm)].map((found) => found[1]);
  const isReact = (name) => namespaces.includes(name) || /^React(\$\d+)?$/.test(name);
  return text
    .replace(/import\("react"\)\.([\w$]+)\./g, (whole, name) => (isReact(name) ? 'import("react").' : whole))
    .replace(/([\w$]+)\.(\w+\$\d+)/g, (whole, name, renamed) => (isReact(name) ? renamed : whole));
}

globalThis.declare = (entry, ambient = []) => {
  complaints = [];
  try {
    const { generateDtsBundle } = require("dts-bundle-generator"); // it reads ts.sys as it loads
    const output = { noBanner: true, exportReferencedTypes: false, inlineDeclareGlobals: ambient.length > 0 };
    const wanted = { filePath: rootFor(entry, ambient), output, libraries: { inlinedLibraries: packagesRead() } };
    const [text] = generateDtsBundle([wanted], { preferredConfigPath: PROJECT });
    return { text: withoutStrayNamespaces(text) };
  } catch (error) {
    const colours = /\x1b\[[\d;]*m/g;
    return { error: (complaints[0] ?? error.message).replace(colours, "") };
  }
};

const CHECKED = "/types.d.ts";
const parsedLibraries = new Map();

function programOf(text) {
  [files, questions] = [new Map([[CHECKED, { text }]]), new Set()];
  const { options } = ts.convertCompilerOptionsFromJson({ ...OPTIONS, noCheck: false }, "/");
  const host = ts.createCompilerHost(options);
  const parse = host.getSourceFile;
  host.getSourceFile = (path, ...rest) => {
    if (path === CHECKED || !parsedLibraries.has(path)) parsedLibraries.set(path, parse(path, ...rest));
    return parsedLibraries.get(path);
  };
  return ts.createProgram([CHECKED], options, host);
}

function looseness(checker, symbol) {
  const isAny = (type) => Boolean(type.flags & ts.TypeFlags.Any);
  const type = checker.getTypeOfSymbol(symbol);
  if (isAny(type)) return `${symbol.name} is typed any`;
  const isHook = symbol.name.startsWith("use");
  for (const signature of type.getCallSignatures()) {
    if (isHook && isAny(signature.getReturnType())) return `${symbol.name} returns any`;
  }
  return undefined;
}

globalThis.check = (text, exported) => {
  const program = programOf(text);
  const [file, checker] = [program.getSourceFile(CHECKED), program.getTypeChecker()];
  const errors = [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)]
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n").split("\n")[0])
    .filter((message) => !/module '(@ggui-ai\/|react-dom)/.test(message));
  const module = checker.getSymbolAtLocation(file);
  const symbols = module ? checker.getExportsOfModule(module).filter(({ name }) => exported.includes(name)) : [];
  return [...new Set([...errors, ...symbols.map((symbol) => looseness(checker, symbol)).filter(Boolean)])];
};

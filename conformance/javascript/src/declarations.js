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

// React's types import it. The real one is a megabyte, and nothing is checked here.
libraries["node_modules/csstype/index.d.ts"] = "export interface Properties<Length> {}";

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

// pnpm hides a package's own dependencies from the author, so TypeScript has no name for their types.
function aliasesIntoTheStore(targetsOf) {
  const aliases = {};
  for (const [name, targets] of targetsOf) {
    const [target] = targets;
    const isInTheStore = target.includes("/node_modules/.");
    if (isInTheStore && targets.size === 1) aliases[name] = [target];
  }
  return aliases;
}

globalThis.gather = (entry, answers) => {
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
  const reached = new Set([entry]);
  const targetsOf = new Map();
  for (const path of reached) {
    if (reached.size > MOST_FILES) break;
    if (!importsOf.has(path) && readFile(path) !== undefined) importsOf.set(path, ts.preProcessFile(readFile(path)).importedFiles);
    for (const { fileName } of importsOf.get(path) ?? []) {
      const found = ts.resolveModuleName(fileName, path, options, system).resolvedModule;
      const isTyped = found && /\.[cm]?tsx?$/.test(found.resolvedFileName);
      if (!isTyped || OF_THE_HOST.test(found.resolvedFileName)) continue;
      reached.add(found.resolvedFileName);
      if (!ts.isExternalModuleNameRelative(fileName)) targetsOf.set(fileName, new Set(targetsOf.get(fileName)).add(found.resolvedFileName));
      // TypeScript declares nothing that it reached through node_modules, so a workspace's package gets an alias.
      const isOfTheWorkspace = found.isExternalLibraryImport && !found.resolvedFileName.includes("/node_modules/");
      if (isOfTheWorkspace) compilerOptions.paths = { ...compilerOptions.paths, [fileName]: [found.resolvedFileName] };
    }
  }
  compilerOptions.paths = { ...aliasesIntoTheStore(targetsOf), ...compilerOptions.paths };
  files.set(PROJECT, { text: JSON.stringify({ compilerOptions }) });
  return [...questions];
};

// The packages whose files were read. Those of @types go by the name that they describe.
function packagesRead() {
  const names = [...importsOf.keys()].map((path) => path.match(/.*node_modules\/((?:@[^/]+\/)?[^/]+)/)?.[1]);
  return [...new Set(names.filter(Boolean).map((name) => name.replace(/^@types\//, "")))];
}

globalThis.declare = (entry) => {
  complaints = [];
  try {
    const { generateDtsBundle } = require("dts-bundle-generator"); // it reads ts.sys as it loads
    const output = { noBanner: true, exportReferencedTypes: false };
    const wanted = { filePath: entry, output, libraries: { inlinedLibraries: packagesRead() } };
    const [text] = generateDtsBundle([wanted], { preferredConfigPath: PROJECT });
    // Where a file has `import * as React`, the generator puts that name into import("react").JSX too.
    return { text: text.replace(/(import\("react"\)\.)React(\$\d+)?\./g, "$1") };
  } catch (error) {
    return { error: complaints[0] ?? error.message };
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

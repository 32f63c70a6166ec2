// Makes one .d.ts of a gadget's TypeScript. The caller answers `gather` until it asks for no more
// files, then calls `declare`. Of other packages' types, only React's are known here.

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

let files, questions, complaints;

// Undefined for a file that is missing, or has yet to be asked for.
function readFile(path) {
  const inPackages = path.match(/node_modules\/.*/)?.[0];
  if (inPackages) return path === `/${inPackages}` ? libraries[inPackages] : undefined;
  if (!files.has(path)) questions.add(path);
  return files.get(path) ?? undefined;
}

const system = {
  newLine: "\n",
  useCaseSensitiveFileNames: true,
  readFile,
  fileExists: (path) => readFile(path) !== undefined,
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

globalThis.gather = (entry, answers) => {
  if (!answers) files = new Map();
  for (const [path, text] of Object.entries(answers ?? {})) files.set(path, text);
  questions = new Set();
  const compilerOptions = optionsFor(entry);
  files.set(PROJECT, JSON.stringify({ compilerOptions }));
  const { options } = ts.convertCompilerOptionsFromJson(compilerOptions, "/");
  const reached = new Set([entry]);
  for (const path of reached) {
    for (const { fileName } of ts.preProcessFile(readFile(path) ?? "").importedFiles) {
      const found = ts.resolveModuleName(fileName, path, options, system).resolvedModule;
      if (found && !found.isExternalLibraryImport) reached.add(found.resolvedFileName);
    }
  }
  return [...questions];
};

globalThis.declare = (entry) => {
  complaints = [];
  try {
    const { generateDtsBundle } = require("dts-bundle-generator"); // it reads ts.sys as it loads
    const output = { noBanner: true, exportReferencedTypes: false };
    return { text: generateDtsBundle([{ filePath: entry, output }], { preferredConfigPath: PROJECT })[0] };
  } catch (error) {
    return { error: complaints[0] ?? error.message };
  }
};

// esbuild's own command line. The host puts the compiled program in `WASM`, calls `start`, and
// calls `resume` with replies for as long as the result holds questions about files.

import "./globals.js";
import * as system from "./go-system.js";
import "esbuild-wasm/wasm_exec.js";

let program, exitCode;

globalThis.start = (args, cwd, stdin) => {
  program ??= new WebAssembly.Module(WASM);
  system.reset(cwd, Uint8Array.fromBase64(stdin));
  exitCode = null;
  const go = new Go();
  go.argv = ["esbuild", ...args];
  go.exit = (code) => (exitCode = code);
  go.run(new WebAssembly.Instance(program, go.importObject));
  return resume([]);
};

globalThis.resume = (replies) => {
  system.answer(replies);
  if (exitCode === null) return { questions: system.takeQuestions() };
  return { exitCode, stdout: system.written(1), stderr: system.written(2), files: system.writtenFiles() };
};

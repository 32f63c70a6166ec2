// The operating system that esbuild's Go runtime sees. Standard streams and all that it writes are
// buffers. Every other file operation becomes a question, which the Python side answers or refuses.

import { wasmAsJavaScript } from "./wasm-modules.js";

const DIRECTORY = 0o040000;
const PIPE = 0o010000;
const TYPE_MASK = 0o170000;

let workingDirectory, output, outputPaths, openFiles, nextDescriptor, questions, callbacks;

export function reset(cwd, stdin) {
  workingDirectory = cwd;
  output = { 1: [], 2: [] };
  outputPaths = new Map();
  openFiles = new Map([[0, { mode: PIPE, size: stdin.length, bytes: stdin, position: 0 }]]);
  nextDescriptor = 3;
  questions = [];
  callbacks = [];
}

export const takeQuestions = () => questions.splice(0);
export const written = (descriptor) => output[descriptor].map((chunk) => chunk.toBase64());
export const writtenFiles = () => Object.fromEntries([...outputPaths].map(([path, descriptor]) => [path, written(descriptor)]));

export function answer(replies) {
  const waiting = callbacks.splice(0, replies.length);
  replies.forEach((reply, index) => waiting[index](reply));
}

function ask(operation, path, callback, convert = (value) => value) {
  questions.push([operation, path]);
  callbacks.push(({ error, value }) =>
    error ? callback(Object.assign(new Error(error), { code: error })) : callback(null, convert(value)),
  );
}

const status = ({ mode, size }) => ({
  mode, size, dev: 0, ino: 1, nlink: 1, uid: 0, gid: 0, rdev: 0, blksize: 4096, blocks: 0,
  atimeMs: 0, mtimeMs: 0, ctimeMs: 0,
  isDirectory: () => (mode & TYPE_MASK) === DIRECTORY,
});

function opened(path, { mode, content }) {
  const isWasm = content && path.endsWith(".wasm");
  const bytes = isWasm ? new TextEncoder().encode(wasmAsJavaScript(content)) : Uint8Array.fromBase64(content);
  openFiles.set(nextDescriptor, { mode, size: bytes.length, bytes, position: 0 });
  return nextDescriptor++;
}

function created(path) {
  output[nextDescriptor] = [];
  outputPaths.set(path, nextDescriptor);
  return opened(path, { mode: PIPE, content: "" });
}

globalThis.fs = {
  constants: { O_WRONLY: 1, O_RDWR: 2, O_CREAT: 64, O_EXCL: 128, O_TRUNC: 512, O_APPEND: 1024, O_DIRECTORY: 65536 },
  stat: (path, callback) => ask("stat", path, callback, status),
  lstat: (path, callback) => ask("lstat", path, callback, status),
  readdir: (path, callback) => ask("readdir", path, callback),
  readlink: (path, callback) => ask("readlink", path, callback),
  open: (path, flags, mode, callback) =>
    flags & fs.constants.O_CREAT ? callback(null, created(path)) : ask("open", path, callback, (file) => opened(path, file)),
  fstat: (descriptor, callback) => callback(null, status(openFiles.get(descriptor))),
  close(descriptor, callback) {
    openFiles.delete(descriptor);
    callback(null);
  },
  read(descriptor, buffer, offset, length, position, callback) {
    const file = openFiles.get(descriptor);
    const chunk = file.bytes.subarray(file.position, file.position + length);
    buffer.set(chunk, offset);
    file.position += chunk.length;
    callback(null, chunk.length);
  },
  writeSync(descriptor, buffer) {
    output[descriptor].push(buffer.slice());
    return buffer.length;
  },
  write(descriptor, buffer, offset, length, position, callback) {
    callback(null, this.writeSync(descriptor, buffer.subarray(offset, offset + length)));
  },
};

const unknownId = () => -1;
globalThis.path = { resolve: (path) => path };
globalThis.process = {
  cwd: () => workingDirectory,
  umask: () => 0,
  getuid: unknownId, getgid: unknownId, geteuid: unknownId, getegid: unknownId, pid: -1, ppid: -1,
};

"""The JavaScript toolchain: oxc, esbuild and React, in a V8 that lives in a child process."""

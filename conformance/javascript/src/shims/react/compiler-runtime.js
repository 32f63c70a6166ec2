exports.c = (size) => require("./index.js").__COMPILER_RUNTIME.c(size);

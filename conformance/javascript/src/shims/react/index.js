// These are CommonJS, so that `import` and `require` both get any name that the host has.
module.exports = { ...__gguiModule("react") };

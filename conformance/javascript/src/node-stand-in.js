// What dts-bundle-generator wants of Node's `process` and `fs`.

module.exports = { cwd: () => "/" };

// react-dom/server for gadgets. The package's own entry refuses any React but its exact twin, and a
// gadget cannot know which React 19 its host has.

module.exports = require("../node_modules/react-dom/cjs/react-dom-server-legacy.browser.production.js");

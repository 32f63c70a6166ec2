const { createElement, Fragment } = require("./index.js");

const jsx = (type, props, key) => createElement(type, key === undefined ? props : { ...props, key });

module.exports = { Fragment, jsx, jsxs: jsx, jsxDEV: jsx };

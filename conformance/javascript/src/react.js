// React for a browser, as one module. The tests mount blueprints with it; the wheel leaves it out.

export { createElement, useEffect, useId, useState } from "react";
export { Fragment, jsx, jsxs } from "react/jsx-runtime";
export { createRoot } from "react-dom/client";

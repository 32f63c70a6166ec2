// Loads gadgets and blueprints into the page, which has no import map.

import * as jsxRuntime from "react/jsx-runtime";
import { moduleOf } from "./modules.js";

const STATIC_IMPORT = /^(import\s*(?:([^"';]*?)\s*from\s*)?|export\s[^"';]*?from\s*)"([^"]+)"/gm;

// In ggui, `import * as React` has only these. A name that is imported by itself may be any.
const REACT_NAMESPACE = `Children Component Fragment PureComponent Suspense cloneElement createContext createElement createRef
  forwardRef isValidElement lazy memo startTransition use useActionState useCallback useContext useDebugValue useDeferredValue
  useEffect useId useImperativeHandle useInsertionEffect useLayoutEffect useMemo useOptimistic useReducer useRef useState
  useSyncExternalStore useTransition`.split(/\s+/);

const urlOf = (code) => URL.createObjectURL(new Blob([code], { type: "text/javascript" }));

// A frame that may fetch nothing is given the bundle itself, as `code`.
export async function loadGadget({ code, bundleUrl = urlOf(code), bundleSri }) {
  if (bundleSri) {
    const link = { rel: "modulepreload", href: bundleUrl, integrity: bundleSri, crossOrigin: "anonymous" };
    await new Promise((onload, fail) => {
      const onerror = () => fail(new Error("its bundle could not be fetched, or does not match its SRI"));
      document.head.append(Object.assign(document.createElement("link"), link, { onload, onerror }));
    });
  }
  return import(bundleUrl);
}

// ggui takes only a function for an export, so what memo() and forwardRef() return is not loaded.
export function exportOf(name, packageName) {
  const found = __ggui__.gadgets[packageName]?.[name];
  if (typeof found === "function") return found;
  return () => {
    throw new Error(`${name} from ${packageName} is not loaded`);
  };
}

function provided(specifier, clause, packages) {
  if (specifier === "react") return __ggui__.react;
  if (specifier === "react/jsx-runtime") return jsxRuntime;
  if (specifier === "react-dom") return { createPortal: undefined, flushSync: undefined, ...__ggui__.reactDom };
  if (!packages.includes(specifier)) return moduleOf(__ggui__, specifier);
  const names = clause.match(/(?<=[{,]\s*)[\w$]+/g) ?? [];
  return Object.fromEntries(names.map((name) => [name, exportOf(name, specifier)]));
}

// `code` is as esbuild prints it. `packages` are the app's gadgets.
export function loadBlueprint(code, packages) {
  const linked = (globalThis.__linked = []);
  const rewritten = code.replace(STATIC_IMPORT, (statement, head, clause = "", specifier) => {
    const module = provided(specifier, clause, ["@ggui-ai/gadgets", ...packages]);
    if (!module) return statement;
    const index = linked.push(module, __ggui__.gadgets[specifier] ?? module) - 2;
    const isReactsNamespace = specifier === "react" && clause.includes("*");
    const names = isReactsNamespace ? REACT_NAMESPACE : Object.keys(module).filter((name) => name !== "default");
    const source = `export const {${names}} = __linked[${index}]; export default __linked[${index + 1}];`;
    return `${head}"${urlOf(source)}"`;
  });
  return import(urlOf(`${rewritten}\n//# sourceURL=blueprint.js`));
}

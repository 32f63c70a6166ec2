// What a host sets as `__ggui__` before it evaluates any gadget. The page and the trial share it.

import * as react from "react";
import { createRoot, hydrateRoot } from "react-dom/client";
import { createBuiltIns } from "./built-ins.js";
import { createDesign } from "./design.js";
import { createWire } from "./wire.js";

// `onStandIn` is told the name of each stand-in that is used.
export function installHost({ contract = {}, publicEnv = {} }, tell, onStandIn) {
  const wire = createWire(contract, tell);
  globalThis.__ggui__ = {
    react,
    reactDom: { createRoot, hydrateRoot },
    ...createDesign(() => onStandIn("the design system")),
    wire: wire.hooks,
    gadgets: { "@ggui-ai/gadgets": createBuiltIns(publicEnv, onStandIn) },
    publicEnv,
  };
  return wire;
}

// The modules that a blueprint can import, as parts of a host's global.

import parts from "../../host-modules.json";

export function moduleOf(host, specifier) {
  if (!Object.hasOwn(parts, specifier)) return undefined;
  return Object.assign({}, ...parts[specifier].map((key) => host[key]));
}

// Tells whether an export threw because its example lacks something that it reads.

// Gives a copy of `value` that adds to `lacking` the path of each key that is read and is not there.
export function watched(value, lacking, path = "") {
  if (typeof value !== "object" || value === null) return value;
  return new Proxy(value, {
    get(target, key) {
      if (typeof key !== "string") return target[key];
      const inner = Array.isArray(target) && /^\d+$/.test(key) ? `${path}[${key}]` : `${path}.${key}`.replace(/^\./, "");
      if (!(key in target)) lacking.add(inner);
      return watched(target[key], lacking, inner);
    },
  });
}

export const isAboutAMissingValue = (thrown) =>
  thrown instanceof TypeError && /undefined|is not a function|is not iterable/.test(thrown.message);

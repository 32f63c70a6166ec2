// Stands in for a value of unknown shape: it can be read, called, constructed and listed, and is empty.

const ABSENT = new Set(["then", "$$typeof", "__esModule", "toJSON"]);

export const inert = new Proxy(function () {}, {
  get(target, key) {
    if (key === "prototype") return target.prototype; // so that a class can extend it
    if (key === Symbol.toPrimitive) return (hint) => (hint === "number" ? 0 : "");
    if (key === Symbol.iterator) return function* () {};
    return typeof key === "symbol" || ABSENT.has(key) ? undefined : inert;
  },
  set: () => true,
  apply: () => inert,
  construct: (target, _, made) => (made === inert ? inert : Object.create(made.prototype)),
});

// Stands in for a value of unknown shape: it can be read, called, constructed and listed, and is empty.

const ABSENT = new Set(["then", "$$typeof", "__esModule", "toJSON"]);

const answer = (key) => (typeof key === "symbol" || ABSENT.has(key) ? undefined : inert);

// A class that extends it inherits every method, as one that extends Worker does postMessage.
function Inert() {}
Object.setPrototypeOf(Inert.prototype, new Proxy({}, { get: (plain, key, self) => (key in plain ? Reflect.get(plain, key, self) : answer(key)) }));

export const inert = new Proxy(Inert, {
  get(target, key) {
    if (key === "prototype") return target.prototype;
    if (key === Symbol.toPrimitive) return (hint) => (hint === "number" ? 0 : "");
    if (key === Symbol.iterator) return function* () {};
    return answer(key);
  },
  set: () => true,
  apply: () => inert,
  construct: (target, _, made) => (made === inert ? inert : Object.create(made.prototype)),
});

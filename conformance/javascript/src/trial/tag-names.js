// linkedom takes any text for a tag name, and a browser does not.

// The DOM standard's rule, which is the most lenient that any browser has had.
const TAG_NAME = /^(?:[A-Za-z][^\0\t\n\f\r />]*|[:_\u0080-\u{10ffff}][\w.:\u0080-\u{10ffff}-]*)$/u;

export class BadTagName extends Error {
  constructor(name) {
    const advice = /^data:image\/svg/.test(name) ? '; for a component, import the file as "./name.svg?react"' : "";
    super(`it renders "${name.slice(0, 40)}" as a tag name, which no browser takes${advice}`);
  }
}

export function refuseBadTagNames() {
  // React makes an element long after the gadget has asked for it, so the error is made early.
  const askedFor = new Map();
  const { react } = __ggui__;
  const createElement = (type, ...rest) => {
    if (typeof type === "string" && !TAG_NAME.test(type)) askedFor.set(type, new BadTagName(type));
    return react.createElement(type, ...rest);
  };
  __ggui__.react = { ...react, createElement };

  for (const [method, position] of [["createElement", 0], ["createElementNS", 1]]) {
    const make = document[method].bind(document);
    document[method] = (...given) => {
      const name = `${given[position]}`;
      // A name that is no string may come from a stand-in.
      if (typeof given[position] === "string" && !TAG_NAME.test(name)) throw askedFor.get(name) ?? new BadTagName(name);
      return make(...given);
    };
  }
}

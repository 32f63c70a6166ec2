// V8 evaluates only scripts here. This makes a module with no static imports into the body of an
// async function that returns its exports. Nothing moves, so a stack trace still fits the module.

const blank = (text) => text.replace(/[^\r\n]/g, " ");
const GAP = String.raw`(?:\s|/\*[^]*?\*/|//.*)*`;
const DEFAULT = new RegExp(`^export${GAP}default`);
const LIST = new RegExp(`^export${GAP}\\{`);
const DECLARATION = new RegExp(`^${GAP}(async${GAP}function|function|class)\\b`);

export function asFunctionBody(source, { staticExports, importMetas, dynamicImports }) {
  const edits = [
    ...importMetas.map(({ start, end }) => [start, end, "$importMeta"]),
    ...dynamicImports.map(({ start }) => [start, start + "import".length, "$mport"]),
  ];
  const exported = [];
  for (const { start, end, entries } of staticExports) {
    const text = source.slice(start, end);
    const head = text.match(DEFAULT)?.[0];
    if (LIST.test(text)) edits.push([start, end, `;${blank(text).slice(1)}`]);
    else if (!head) edits.push([start, start + "export".length, ";     "]);
    else if (entries[0].localName.name && DECLARATION.test(text.slice(head.length))) {
      edits.push([start, start + head.length, `;${blank(head).slice(1)}`]);
    } else edits.push([start, start + head.length, `;var $gg$=${blank(head).slice(10)}`], [end, end, ";"]);
    if (!head) exported.push(...entries.map(({ exportName, localName }) => `${JSON.stringify(exportName.name)}: ${localName.name}`));
  }
  let body = "";
  let position = 0;
  for (const [start, end, text] of edits.sort(([a], [b]) => a - b)) {
    body += source.slice(position, start) + text;
    position = end;
  }
  // oxc does not record an empty list, and a script may not start with "#!" inside a function.
  body = (body + source.slice(position)).replace(/\bexport\s*\{\s*\}/g, blank).replace(/^#!/, "//");
  return `${body}\n;return {${exported}};`;
}

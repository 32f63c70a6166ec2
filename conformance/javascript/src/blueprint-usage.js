// Reads from a blueprint's syntax tree which actions it sends and which props it takes.

function nodesOf(root) {
  const nodes = [root];
  for (const node of nodes) {
    for (const value of Object.values(node)) {
      for (const child of [value].flat()) if (child?.type) nodes.push(child);
    }
  }
  return nodes;
}

const bare = (node) => (/^(TS\w+|Chain)Expression$/.test(node?.type) ? bare(node.expression) : node);
const keyOf = (node) => node.key?.name ?? node.key?.value;
const literal = (node) => (node?.expressions?.length === 0 ? node.quasis[0].value.cooked : node?.value);

function importsFrom(program, specifier) {
  const statements = program.body.filter((node) => node.type === "ImportDeclaration" && node.source.value === specifier);
  return statements.flatMap((node) => node.specifiers).filter((each) => each.imported);
}

function actionsIn(program, nodes) {
  const aliases = importsFrom(program, "@ggui-ai/wire").filter((each) => each.imported.name === "useAction");
  const names = new Set(["useAction", ...aliases.map((each) => each.local.name)]);
  const mentions = Map.groupBy(nodes.filter((node) => node.type === "Identifier"), (node) => node.name);
  const isForgotten = (node) => node.type === "VariableDeclarator" && mentions.get(node.id.name)?.length === 1;
  const forgotten = new Set(nodes.filter(isForgotten).map((node) => bare(node.init)));
  const calls = nodes.filter(
    (node) => node.type === "CallExpression" && names.has(node.callee.name ?? node.callee.property?.name) && !forgotten.has(node),
  );
  const named = calls.map((call) => [literal(bare(call.arguments[0])), call.start]);
  return {
    actions: Object.fromEntries(named.filter(([name]) => typeof name === "string")),
    has_computed_actions:
      named.some(([name]) => typeof name !== "string") || mentions.has("useWireContext"),
  };
}

// Follows names, and wrappers such as memo(), to the function or class.
function componentOf(program, node, depth = 0) {
  node = bare(node);
  if (node?.type === "CallExpression") return componentOf(program, node.arguments[0], depth);
  if (node?.type !== "Identifier" || depth > 5) return node;
  const declarations = program.body.map((each) => each.declaration ?? each).flatMap((each) => each.declarations ?? each);
  const found = declarations.find((each) => each.id?.name === node.name && !each.type.startsWith("TS"));
  return componentOf(program, found?.init ?? found, depth + 1);
}

function propsIn(program) {
  const exported =
    program.body.find((node) => node.type === "ExportDefaultDeclaration")?.declaration ??
    program.body.flatMap((node) => node.specifiers ?? []).find((each) => each.exported?.name === "default")?.local;
  const component = componentOf(program, exported);
  const nodes = component ? nodesOf(component) : [];
  const parameter = component?.params?.[0]?.left ?? component?.params?.[0];
  const isProps = (node) =>
    (node?.type === "Identifier" && node.name === parameter?.name) ||
    (node?.object?.type === "ThisExpression" && node.property.name === "props");
  const callees = nodes.filter((node) => node.type === "CallExpression").map((node) => bare(node.callee));
  const patterns = [parameter, ...nodes.filter((node) => isProps(bare(node.init))).map((node) => node.id)];
  const read = [
    ...patterns
      .flatMap((pattern) => pattern?.properties ?? [])
      .filter(keyOf)
      .map((each) => [keyOf(each), each.start, callees.some(({ name }) => name && name === (each.value.left ?? each.value).name)]),
    ...nodes
      .filter((node) => node.type === "MemberExpression" && !node.computed && isProps(bare(node.object)))
      .map((node) => [node.property.name, node.start, callees.includes(node)]),
  ];
  return {
    props: Object.fromEntries(read.toReversed()),
    called_props: read.filter(([, , isCalled]) => isCalled).map(([name]) => name),
  };
}

export const usageIn = (program) => ({
  ...actionsIn(program, nodesOf(program)),
  ...propsIn(program),
  from_react_dom: Object.fromEntries(importsFrom(program, "react-dom").map((each) => [each.imported.name, each.start])),
});

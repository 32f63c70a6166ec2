// Runs a project's own Sass, Tailwind and PostCSS. Each line on standard input is a job, and each
// gets one line in reply: {css, dependencies} or {error}.

const fs = require("node:fs");
const path = require("node:path");
const readline = require("node:readline");
const { Module, createRequire } = require("node:module");
const { fileURLToPath, pathToFileURL } = require("node:url");

// What a tool or a config prints must not be taken for a reply.
const reply = process.stdout.write.bind(process.stdout);
process.stdout.write = process.stderr.write.bind(process.stderr);

const requireIn = (folder) => createRequire(path.join(folder, "package.json"));
const isFile = (name) => fs.existsSync(name) && fs.statSync(name).isFile();

// The paths that a specifier may stand for, by the aliases of tsconfig.json.
function unalias(specifier, aliases) {
  return Object.entries(aliases).flatMap(([pattern, targets]) => {
    const [start, end] = pattern.split("*");
    if (end === undefined) return specifier === pattern ? targets : [];
    if (!specifier.startsWith(start) || !specifier.endsWith(end)) return [];
    const middle = specifier.slice(start.length, specifier.length - end.length);
    return targets.map((target) => target.replace("*", () => middle));
  });
}

// Sass leaves a partial's url() as it is, though its author meant it from the partial's folder.
function rebaseUrls(css, file, partials) {
  const here = path.dirname(file);
  return css.replace(/url\((["']?)([^"'():?#]+)/g, (whole, quote, name) => {
    if (name.startsWith("/") || isFile(path.join(here, name))) return whole;
    const found = partials.map((partial) => path.join(path.dirname(partial), name)).find(isFile);
    return found ? `url(${quote}./${path.relative(here, found).replaceAll("\\", "/")}` : whole;
  });
}

function sass({ tool, file, css, aliases }) {
  const compiler = require(tool);
  const packageFolders = requireIn(path.dirname(file)).resolve.paths("any");
  const findFileUrl = (specifier) => {
    const inPackages = specifier.startsWith("~") ? packageFolders.map((each) => path.join(each, specifier.slice(1))) : [];
    const found = [...unalias(specifier, aliases), ...inPackages].find((each) => fs.existsSync(path.dirname(each)));
    return found ? pathToFileURL(found) : null;
  };
  const importers = [{ findFileUrl }];
  if (compiler.NodePackageImporter) {
    // By this, a package's own `sass` and `style` exports are found without the `pkg:` prefix too.
    importers.push(new compiler.NodePackageImporter(path.dirname(file)));
    importers.push({ findFileUrl: (specifier) => entryOfPackage(specifier, packageFolders) });
  }
  const result = compiler.compileString(css, {
    url: pathToFileURL(file),
    syntax: file.endsWith(".sass") ? "indented" : "scss",
    importers,
    loadPaths: packageFolders,
    charset: false,
    alertColor: false,
    logger: compiler.Logger.silent,
  });
  const dependencies = result.loadedUrls.filter((url) => url.protocol === "file:").map((url) => fileURLToPath(url));
  return { css: rebaseUrls(result.css, file, dependencies), dependencies };
}

function entryOfPackage(name, packageFolders) {
  const manifest = packageFolders.map((each) => path.join(each, name, "package.json")).find(isFile);
  if (!manifest) return null;
  const described = JSON.parse(fs.readFileSync(manifest, "utf8"));
  const exported = described.exports?.["."] ?? described.exports;
  const entry = [exported?.sass, exported?.style, described.sass, described.style].find((each) => typeof each === "string");
  return entry ? pathToFileURL(path.join(path.dirname(manifest), entry)) : null;
}

async function tailwind4({ tool, file, css, aliases, scripts, imports, variables }) {
  const { compile, optimize, Features, Polyfills } = requireIn(tool)("@tailwindcss/node");
  const { Scanner } = requireIn(tool)("@tailwindcss/oxide");
  const dependencies = [];
  const aliased = (name) => unalias(name, aliases).flatMap((each) => [each, `${each}.css`]).find(isFile);
  const compiler = await compile(css, {
    base: path.dirname(file),
    shouldRewriteUrls: true,
    onDependency: (name) => dependencies.push(name),
    customCssResolver: async (name, folder) => imports[folder]?.[name] ?? aliased(name),
    // Its fallback for @property is a rule for *, which has no place in a CSS module.
    polyfills: Polyfills && file.includes(".module.") ? Polyfills.All ^ Polyfills.AtProperty : Polyfills?.All,
  });
  const classes = [...variables];
  if (compiler.features & Features.Utilities) {
    const named = compiler.root?.base ? [{ ...compiler.root, negated: false }] : [];
    const scanner = new Scanner({ sources: [...named, ...(compiler.sources ?? compiler.globs)] });
    classes.push(...scanner.scan());
    if (compiler.root !== "none") {
      const bundled = scripts.map((name) => ({ content: fs.readFileSync(name, "utf8"), extension: path.extname(name).slice(1) }));
      classes.push(...scanner.scanFiles(bundled));
    }
  }
  const built = compiler.build(classes);
  return { css: optimize ? optimize(built, { minify: false }).code : built, dependencies };
}

async function runPostcss(postcss, plugins, { file, css }) {
  const result = await postcss(plugins).process(css, { from: file, map: false });
  const dependencies = result.messages.filter(({ type }) => type === "dependency").map((each) => each.file);
  return { css: result.css, dependencies };
}

async function tailwind3(job) {
  const load = requireIn(job.tool);
  const given = await configGivenToTailwind(job.postcssConfig);
  const from = given ? job.postcssConfig.file : job.config;
  if (from) process.chdir(path.dirname(from)); // its content is named from there
  const chosen = given ?? job.config ?? {};
  const file = typeof chosen === "string" ? path.resolve(chosen) : undefined;
  const config = file ? load("./loadConfig")(file) : chosen;
  const content = Array.isArray(config.content) ? { files: config.content } : (config.content ?? {});
  const bundled = job.scripts.map((name) => ({ raw: fs.readFileSync(name, "utf8"), extension: path.extname(name).slice(1) }));
  const plugins = [
    load("postcss-import")({ resolve: (name, folder) => job.imports[folder]?.[name] ?? name }),
    load("./nesting")(),
    load("./")({ ...config, content: { ...content, files: [...(content.files ?? []), ...bundled] } }),
  ];
  const { css, dependencies } = await runPostcss(load("postcss"), plugins, job);
  return { css, dependencies: file ? [...dependencies, file] : dependencies };
}

// The path or the object that a PostCSS config gives Tailwind 3, if it gives one.
async function configGivenToTailwind(postcssConfig) {
  if (!postcssConfig) return undefined;
  // The PostCSS job warns of a config that cannot be read.
  const plugins = await pluginsOf(postcssConfig).catch(() => []);
  const [plugin, listedOptions] = plugins.find(([each]) => nameOf(each) === "tailwindcss") ?? [];
  const options = listedOptions ?? plugin?.givenOptions;
  const given = options?.config ?? options;
  if (typeof given === "string") return given;
  return given && Object.keys(given).length > 0 ? given : undefined;
}

const loaded = async (file) => (await import(pathToFileURL(file))).default;
const nameOf = (plugin) => (typeof plugin === "string" ? plugin : (plugin.postcssPlugin ?? plugin.name));
const isTailwinds = (plugin) => /tailwindcss/.test(nameOf(plugin));

// A config may call tailwindcss(options) itself, and the plugin that it gets does not show them.
function exposeTailwindOptions(load) {
  let file;
  try {
    file = load.resolve("tailwindcss");
  } catch {
    return;
  }
  const real = load(file);
  if (!real.postcss) return; // only Tailwind 3 is a PostCSS plugin
  // It keeps its name, by which it is known when a config lists it uncalled.
  const tailwindcss = (options) => ({ ...real(options), givenOptions: options });
  Object.assign(tailwindcss, real);
  // An import() would get the old module's first exports, so the whole module is replaced.
  require.cache[file] = Object.assign(new Module(file), { filename: file, loaded: true, exports: tailwindcss });
}

async function readPostcssConfig({ file, script }) {
  const name = path.basename(file);
  if (/\.[cm]?[jt]s$/.test(name)) {
    const load = requireIn(path.dirname(file));
    exposeTailwindOptions(load);
    if (script === null) return loaded(file);
    const made = { exports: {} };
    new Function("module", "exports", "require", "__dirname", script)(made, made.exports, load, path.dirname(file));
    return made.exports.default ?? made.exports;
  }
  let written;
  try {
    written = JSON.parse(fs.readFileSync(file, "utf8").replace(/^\uFEFF/, ""));
  } catch (error) {
    throw new Error(`${name} is not JSON, and YAML is not read here: ${error.message}`);
  }
  return name === "package.json" ? written.postcss : written;
}

// Each plugin that a PostCSS config turns on, with its options.
async function pluginsOf(postcssConfig) {
  const written = await readPostcssConfig(postcssConfig);
  const { plugins = [] } = typeof written === "function" ? await written({ env: "production" }) : written;
  const listed = Array.isArray(plugins) ? plugins.map((each) => (Array.isArray(each) ? each : [each])) : Object.entries(plugins);
  return listed.filter(([plugin, options]) => plugin && options !== false);
}

// The plugins of a PostCSS config, less Tailwind, which has already run.
async function postcss(job) {
  const load = requireIn(path.dirname(job.config));
  const made = [];
  for (const [plugin, options] of await pluginsOf(job.postcssConfig)) {
    if (isTailwinds(plugin)) continue;
    made.push(typeof plugin === "string" ? (await loaded(load.resolve(plugin)))(options === true ? undefined : options) : plugin);
  }
  return made.length ? runPostcss(load("postcss"), made, job) : { css: job.css, dependencies: [] };
}

(async () => {
  const jobs = { sass, tailwind3, tailwind4, postcss };
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const job = JSON.parse(line);
    let outcome;
    try {
      outcome = await jobs[job.job](job);
    } catch (error) {
      outcome = { error: `${error?.message ?? error}` };
    }
    reply(`${JSON.stringify(outcome)}\n`);
  }
  process.exit();
})();

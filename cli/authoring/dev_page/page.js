// The page of `ggui … dev`. It holds the host's frame, and starts it again for each new build.

const byId = (id) => document.getElementById(id);
const frame = document.querySelector("iframe");
const send = (message) => frame.contentWindow.postMessage(message, "*");
const item = (className, textContent) => Object.assign(document.createElement("li"), { className, textContent });
const spelt = (value) => (value == null ? "" : JSON.stringify(value, null, 2));

let scene = { build: "" };
let example; // what the props were last reset to
let props;

function fill(select, names) {
  const chosen = select.value;
  select.replaceChildren(...names.map((name) => new Option(name, name, false, name === chosen)));
}

const subject = () => scene.subjects[byId("subject").selectedIndex];

// Calls `use` with the JSON in a box, if it holds any.
function read(id, use) {
  try {
    const text = byId(id).value.trim();
    use(text ? JSON.parse(text) : undefined);
    byId("bad-props").textContent = "";
  } catch (error) {
    byId("bad-props").textContent = error.message;
  }
}

function showProblems() {
  const listed = (kind, texts) => texts.map((text) => item(kind, text));
  byId("problems").replaceChildren(...listed("error", scene.errors), ...listed("warning", scene.warnings));
}

// Edited props outlast a save, unless the example has changed too.
function start() {
  showProblems();
  frame.hidden = !subject();
  if (!subject()) return;
  if (example !== JSON.stringify(subject())) {
    example = JSON.stringify(subject());
    props = subject().props ?? undefined;
    byId("props").value = spelt(props);
  }
  frame.src = `/frame?${scene.build}`;
}

function take(fresh) {
  scene = fresh;
  document.title = byId("title").textContent = scene.title;
  if (scene.subjects.length) fill(byId("subject"), scene.subjects.map((each) => each.export ?? ""));
  byId("choice").hidden = scene.subjects.length < 2;
  const streams = Object.keys(scene.shown.contract?.streamSpec ?? {});
  fill(byId("stream"), streams);
  byId("streams").hidden = !streams.length;
  start();
}

const log = ({ type, name, data }) =>
  byId("log").prepend(item(type, `${type === "context" ? "context " : ""}${name} ${JSON.stringify(data)}`));

const heard = {
  ready() {
    const own = scene.bundlePath && { gadgets: [{ ...scene.shown.gadgets[0], bundleUrl: location.origin + scene.bundlePath }] };
    send({ type: "show", ...scene.shown, ...own, export: subject().export, props });
  },
  action: log,
  context: log,
  async error({ message, stack }) {
    const lines = await (await fetch(`/source?${new URLSearchParams({ stack: `${stack}`.slice(0, 4000) })}`)).json();
    const text = [message, ...lines].join("\n");
    if (![...byId("problems").children].some((each) => each.textContent === text)) byId("problems").prepend(item("error", text));
  },
};

addEventListener("message", ({ source, data }) => {
  if (source === frame.contentWindow && Object.hasOwn(heard, data?.type)) heard[data.type](data);
});
byId("subject").onchange = start;
byId("props").oninput = () =>
  read("props", (value) => {
    props = value;
    showProblems();
    send({ type: "props", props });
  });
byId("streams").onsubmit = (event) => {
  event.preventDefault();
  read("payload", (payload) => send({ type: "stream", name: byId("stream").value, payload }));
};

for (;;) {
  try {
    const fresh = await (await fetch(`/scene?${scene.build}`)).json();
    if (fresh) take(fresh);
    byId("status").textContent = "";
  } catch {
    byId("status").textContent = "The command has stopped.";
  }
  await new Promise((done) => setTimeout(done, 200));
}

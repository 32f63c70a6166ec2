// The page of `ggui … dev`. It holds the host's frame, and starts it again for each new build.

const byId = (id) => document.getElementById(id);
const frame = document.querySelector("iframe");
const send = (message) => frame.contentWindow.postMessage(message, "*");
const item = (className, textContent) => Object.assign(document.createElement("li"), { className, textContent });
const asJson = (value) => (value == null ? "" : JSON.stringify(value, null, 2));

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
    byId("props").value = asJson(props);
  }
  frame.src = `/frame?${scene.build}`;
}

function showScene(fresh) {
  scene = fresh;
  document.title = byId("title").textContent = scene.title;
  const exportNames = scene.subjects.map((subject) => subject.export ?? "");
  if (exportNames.length) fill(byId("subject"), exportNames);
  byId("choice").hidden = scene.subjects.length < 2;
  const streams = Object.keys(scene.shown.contract?.streamSpec ?? {});
  fill(byId("stream"), streams);
  byId("streams").hidden = !streams.length;
  start();
}

function log({ type, name, data }) {
  const prefix = type === "context" ? "context " : "";
  byId("log").prepend(item(type, `${prefix}${name} ${JSON.stringify(data)}`));
}

// There is a handler for each type of message that the frame sends.
const handlers = {
  ready() {
    const message = { type: "show", ...scene.shown, export: subject().export, props };
    if (scene.bundlePath) {
      message.gadgets = [{ ...scene.shown.gadgets[0], bundleUrl: location.origin + scene.bundlePath }];
    }
    send(message);
  },
  action: log,
  context: log,
  async error({ message, stack }) {
    const query = new URLSearchParams({ stack: `${stack}`.slice(0, 4000) });
    const response = await fetch(`/source?${query}`);
    const lines = await response.json();
    const text = [message, ...lines].join("\n");
    const isListed = [...byId("problems").children].some((problem) => problem.textContent === text);
    if (!isListed) byId("problems").prepend(item("error", text));
  },
};

addEventListener("message", ({ source, data }) => {
  if (source === frame.contentWindow && Object.hasOwn(handlers, data?.type)) handlers[data.type](data);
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
    const response = await fetch(`/scene?${scene.build}`);
    const fresh = await response.json();
    if (fresh) showScene(fresh);
    byId("status").textContent = "";
  } catch {
    byId("status").textContent = "The command has stopped.";
  }
  await new Promise((done) => setTimeout(done, 200));
}

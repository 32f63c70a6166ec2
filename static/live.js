// Runs a gadget or blueprint in a sandboxed frame, once the visitor asks for it.

const live = document.querySelector(".live");
const part = (name) => live.querySelector(`[data-part="${name}"]`);
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
const MOST_LINES = 50;
const TYPING_PAUSE_MS = 300;

let scene, frame, props, pendingRestart;

const send = (message) => frame.contentWindow.postMessage(message, "*");
const subject = () => scene.subjects[part("subject").selectedIndex];

function log(className, text) {
  part("log").prepend(make("li", { className, textContent: text.slice(0, 2000) }));
  part("log").children[MOST_LINES]?.remove();
}

function restart() {
  clearTimeout(pendingRestart);
  for (const error of part("log").querySelectorAll(".error")) error.remove();
  frame = make("iframe", { className: "preview", title: "The running preview", sandbox: "allow-scripts allow-forms" });
  frame.src = live.dataset.frame;
  part("stage").replaceChildren(frame);
}

function onOneLineIfShort(list) {
  const line = list.replace(/(,?)\n\s*/g, (_, comma) => comma && ", ");
  return line.length < 70 ? line : list;
}

function choose() {
  props = subject().props ?? undefined;
  part("props").value = JSON.stringify(props, null, 2)?.replace(/\[[^[\]{}]*\]/g, onOneLineIfShort) ?? "";
  part("bad-props").textContent = "";
  part("log").replaceChildren();
  restart();
}

const heard = {
  ready() {
    const filled = [...part("settings").querySelectorAll("input")].filter((each) => each.value);
    const publicEnv = Object.fromEntries(filled.map(({ name, value }) => [name, value]));
    send({ type: "show", ...scene.shown, export: subject().export, props, publicEnv });
  },
  action: ({ name, data }) => log("action", `${name} ${JSON.stringify(data) ?? ""}`),
  context: ({ name, data }) => log("context", `context ${name} ${JSON.stringify(data) ?? ""}`),
  error: ({ message }) => log("error", `${message}`),
};

async function run() {
  const answer = await fetch(live.dataset.scene, { redirect: "error" });
  if (!answer.ok) throw new Error(`the registry answered ${answer.status}`);
  scene = await answer.json();
  // A frame can send itself to any address that its page allows in frames, so this allows one.
  if (!location.hostname.startsWith("[")) {
    document.head.append(make("meta", { httpEquiv: "Content-Security-Policy", content: `frame-src ${location.origin}${live.dataset.frame}` }));
  }
  part("subject").append(...scene.subjects.map((each) => new Option(each.export ?? "")));
  part("subject").parentElement.hidden = scene.subjects.length < 2;
  for (const name of scene.requires) {
    part("settings").appendChild(make("label", { textContent: name })).append(make("input", { name, onchange: restart }));
  }
  part("offer").hidden = true;
  part("controls").hidden = false;
  choose();
  part("props").focus({ preventScroll: true });
}

addEventListener("message", ({ source, data }) => {
  if (frame && source === frame.contentWindow && Object.hasOwn(heard, data?.type)) heard[data.type](data);
});
part("subject").onchange = part("reset").onclick = choose;
part("props").oninput = ({ target }) => {
  try {
    props = target.value.trim() ? JSON.parse(target.value) : undefined;
    part("bad-props").textContent = "";
    // It starts afresh, since a component may read a prop only as it mounts.
    clearTimeout(pendingRestart);
    pendingRestart = setTimeout(restart, TYPING_PAUSE_MS);
  } catch (error) {
    part("bad-props").textContent = error.message;
  }
};
part("run").onclick = ({ target }) => {
  target.disabled = true;
  run().catch((error) => {
    target.disabled = false;
    part("failure").textContent = `It could not be loaded: ${error.message}`;
  });
};
part("offer").hidden = false;

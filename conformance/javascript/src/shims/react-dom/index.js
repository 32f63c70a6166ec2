// ggui's host has only react-dom/client, so the rest of react-dom is made from that.

const React = require("../react/index.js");
const provided = __gguiModule("react-dom");

const createPortal = (children, containerInfo, key) => ({
  $$typeof: Symbol.for("react.portal"),
  key: key == null ? null : `${key}`,
  children,
  containerInfo,
  implementation: null,
});

// React treats updates as urgent while it looks for a click's target, so the work runs just then.
// Unmounting any root makes it finish the urgent updates of every root.
function flushSync(work) {
  const box = document.createElement("div");
  const root = provided.createRoot(box);
  let finish;
  const run = () => {
    if (finish) return box;
    finish = () => undefined;
    try {
      const result = work?.();
      finish = () => result;
    } catch (error) {
      finish = () => {
        throw error;
      };
    }
    return box;
  };
  try {
    box.dispatchEvent(Object.defineProperty(new Event("click"), "target", { get: run, set() {} }));
    run(); // React hears no events while it commits
  } finally {
    root.unmount();
  }
  return finish();
}

const internals = React.__CLIENT_INTERNALS_DO_NOT_USE_OR_WARN_USERS_THEY_CANNOT_UPGRADE;
const hint = () => {};

module.exports = {
  version: React.version,
  createPortal,
  flushSync,
  unstable_batchedUpdates: (work, argument) => work(argument),
  useFormState: React.useActionState,
  useFormStatus: () => internals.H.useHostTransitionStatus(),
  preconnect: hint,
  prefetchDNS: hint,
  preinit: hint,
  preinitModule: hint,
  preload: hint,
  preloadModule: hint,
  // The server renderer keeps its own hints here.
  __DOM_INTERNALS_DO_NOT_USE_OR_WARN_USERS_THEY_CANNOT_UPGRADE: { d: {} },
  ...provided,
};

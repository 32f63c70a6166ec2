// @ggui-ai/gadgets. Its hooks reach devices, so here they stay idle.

const HOOKS = "useCamera useClipboardPaste useClipboardWrite useFilePicker useGeolocation useMicrophone useNotifications";

export function createBuiltIns(publicEnv, onUse) {
  const idle = { status: "idle", value: undefined, start: async () => undefined, stop() {} };
  return {
    ...Object.fromEntries(HOOKS.split(" ").map((name) => [name, () => (onUse(name), idle)])),
    getPublicEnv(key, { optional } = {}) {
      if (Object.hasOwn(publicEnv, key) || optional) return publicEnv[key];
      throw new Error(`${key} is not in the app's publicEnv; list it in the manifest's "requires"`);
    },
    createGguiGadget: ({ hookImpl, ...descriptor }) => Object.assign((options) => hookImpl(options), { descriptor }),
    defineGadgetPackage: (descriptor) => descriptor,
  };
}

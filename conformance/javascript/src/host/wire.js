// @ggui-ai/wire: how a UI sends actions, reads streams and shares context with its agent.

import { Validator } from "@cfworker/json-schema";
import { createContext, createElement, useCallback, useContext, useEffect, useMemo, useState } from "react";

const EMPTY_OF_TYPE = { string: "", number: 0, integer: 0, boolean: false, array: [], object: {} };
const NOTHING_YET = { latest: null, all: [], isComplete: false };

// ggui lets an object hold only the keys that its schema lists, unless the schema says otherwise.
function closed(schema) {
  if (typeof schema !== "object") return schema;
  const result = { ...schema };
  if ([schema.type].flat().includes("object") || schema.properties) {
    const properties = Object.entries(schema.properties ?? {});
    result.properties = Object.fromEntries(properties.map(([name, inner]) => [name, closed(inner)]));
    result.additionalProperties = closed(schema.additionalProperties ?? false);
  }
  if (schema.items) result.items = closed(schema.items);
  for (const key of ["oneOf", "anyOf"]) if (schema[key]) result[key] = schema[key].map(closed);
  return result;
}

function objection({ actionSpec }, name, data) {
  if (!actionSpec) return undefined;
  if (!Object.hasOwn(actionSpec, name)) return "the contract does not declare it";
  const { schema } = actionSpec[name];
  const [first, second] = schema ? new Validator(closed(schema), "7").validate(data).errors : [];
  return first && `its data does not fit its schema. ${first.error} ${second?.error ?? ""}`.trim();
}

// `tell` hears of each action, each dropped action and each change of context.
export function createWire(contract, tell) {
  const Wire = createContext(null);
  const listeners = new Set();
  const sentJustNow = new Set();

  function dispatch(name, given) {
    const json = JSON.stringify(given ?? null);
    if (sentJustNow.has(name + json)) return; // one gesture that reached two handlers
    sentJustNow.add(name + json);
    queueMicrotask(() => sentJustNow.clear());
    const data = JSON.parse(json);
    const cause = objection(contract, name, data);
    tell(cause ? { type: "error", message: `The action "${name}" was dropped: ${cause}` } : { type: "action", name, data });
  }

  function subscribe(channel, handle) {
    const listener = (name, delivery) => name === channel && handle(delivery);
    listeners.add(listener);
    return () => void listeners.delete(listener);
  }

  function deliver(name, payload, complete = false) {
    const mode = contract.streamSpec?.[name]?.mode ?? "append";
    for (const listener of listeners) listener(name, { payload, mode, complete });
  }

  function Provider({ children }) {
    const slots = new Map();
    for (const [name, slot] of Object.entries(contract.contextSpec ?? {})) {
      const [value, set] = useState(slot.default ?? EMPTY_OF_TYPE[slot.schema?.type] ?? null);
      useEffect(() => void tell({ type: "context", name, data: JSON.parse(JSON.stringify(value ?? null)) }), [value]);
      slots.set(name, useMemo(() => [value, set], [value]));
    }
    const session = {
      app: { appId: "preview", appName: "preview" },
      render: { sessionId: "preview", isConnected: true },
      auth: { isAuthenticated: false },
    };
    const [steady] = useState(session);
    return createElement(Wire, { value: { ...steady, dispatch, subscribe, slots } }, children);
  }

  function useWireContext() {
    const wire = useContext(Wire);
    if (!wire) throw new Error("the hooks of @ggui-ai/wire work only inside the host's own React tree");
    return wire;
  }

  function useAction(name) {
    useWireContext();
    return useCallback((data) => dispatch(name, data), [name]);
  }

  function useStream(name) {
    useWireContext();
    const [stream, set] = useState(NOTHING_YET);
    const take = ({ payload, mode, complete }) =>
      set(({ all, isComplete }) => ({
        latest: payload,
        all: mode === "replace" ? [payload] : [...all, payload],
        isComplete: isComplete || complete,
      }));
    useEffect(() => subscribe(name, take), [name]);
    return stream;
  }

  function useGguiContext(name) {
    const slot = useWireContext().slots.get(name);
    if (!slot) throw new Error(`useGguiContext("${name}") needs contextSpec.${name} in the contract`);
    return slot;
  }

  const hooks = {
    useAction,
    useStream,
    useGguiContext,
    useWireContext,
    useContract: () => ({ useAction, useStream }),
    useAuth: () => useWireContext().auth,
    useApp: () => useWireContext().app,
    useRender: () => useWireContext().render,
  };
  return { hooks, Provider, deliver };
}

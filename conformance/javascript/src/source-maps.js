import "./globals.js";
import { TraceMap, traceSegment } from "@jridgewell/trace-mapping";

let last = {};

// For each [line, column], from 0: the file and line that it came from.
globalThis.locate = (text, places) => {
  if (text !== last.text) last = { text, map: new TraceMap(text) };
  return places.map(([line, column]) => {
    const [, source, sourceLine] = traceSegment(last.map, line, column) ?? [];
    return source === undefined ? null : [last.map.sources[source], sourceLine + 1];
  });
};

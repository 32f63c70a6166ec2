import { useCallback } from "react";

type Row = Record<string, unknown>;

function cell(value: unknown): string {
  if (value === null || value === undefined) return "";
  if (value instanceof Date) return value.toISOString();
  let text = typeof value === "object" ? JSON.stringify(value) : String(value);
  // A spreadsheet would run text that starts like a formula.
  if (typeof value === "string" && /^[=+\-@\t\r]/.test(text)) text = `'${text}`;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function toCsv(rows: Row[], columns = [...new Set(rows.flatMap(Object.keys))]): string {
  const lines = [columns, ...rows.map((row) => columns.map((column) => row[column]))];
  return lines.map((line) => `${line.map(cell).join(",")}\r\n`).join("");
}

export function useCsvDownload({ filename = "export.csv", columns }: { filename?: string; columns?: string[] } = {}) {
  const download = useCallback(
    (rows: Row[]) => {
      // The byte-order mark tells Excel that the file is UTF-8.
      const file = new Blob(["\ufeff", toCsv(rows, columns)], { type: "text/csv" });
      const href = URL.createObjectURL(file);
      Object.assign(document.createElement("a"), { href, download: filename }).click();
      setTimeout(() => URL.revokeObjectURL(href), 10_000);
    },
    [filename, columns],
  );
  return { download };
}

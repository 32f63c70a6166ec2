import { useCallback, useState } from "react";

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

// The Clipboard API needs a permission that a host's frame may lack.
function copy(text: string): boolean {
  const fill = (event: ClipboardEvent) => {
    event.clipboardData?.setData("text/plain", text);
    event.preventDefault();
  };
  document.addEventListener("copy", fill);
  const isCopied = document.execCommand("copy");
  document.removeEventListener("copy", fill);
  return isCopied;
}

export function useCsvDownload({ filename = "export.csv", columns }: { filename?: string; columns?: string[] } = {}) {
  const [notice, setNotice] = useState("");
  const download = useCallback(
    (rows: Row[]) => {
      const text = toCsv(rows, columns);
      // A sandboxed frame may drop a download, and does not say so.
      if (self !== top && copy(text)) setNotice("If no file was saved, paste the CSV: it is on your clipboard.");
      // The byte-order mark tells Excel that the file is UTF-8.
      const file = new Blob(["\ufeff", text], { type: "text/csv" });
      const href = URL.createObjectURL(file);
      Object.assign(document.createElement("a"), { href, download: filename }).click();
      setTimeout(() => URL.revokeObjectURL(href), 10_000);
    },
    [filename, columns],
  );
  return { download, notice };
}

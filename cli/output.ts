import { escapeControls, redactUrls } from '../src/text.js';

/** Prints one line of data. Control characters in it are spelled out. */
export function printLine(text = ''): void {
  process.stdout.write(`${escapeControls(text)}\n`);
}

/** Prints one line of JSON, with each bigint as a decimal string. */
export function printJson(value: unknown): void {
  printLine(JSON.stringify(value, (_key, item: unknown) => (typeof item === 'bigint' ? String(item) : item)));
}

/** Lines of left-aligned columns. */
export function formatTable(rows: readonly (readonly unknown[])[]): string[] {
  const cells = rows.map((row) => row.map((cell) => escapeControls(String(cell ?? ''))));
  const widths: number[] = [];
  for (const row of cells) {
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, cell.length);
  }
  return cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

export function printTable(rows: readonly (readonly unknown[])[], indent = ''): void {
  for (const line of formatTable(rows)) printLine(indent + line);
}

/** Tells of progress, on standard error. */
export function printNote(text: string): void {
  process.stderr.write(`${escapeControls(redactUrls(text))}\n`);
}

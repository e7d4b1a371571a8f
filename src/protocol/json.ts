// The node writes u128 as a bare JSON integer, which `JSON.parse` rounds and `JSON.stringify` cannot write.

const MAY_BE_INEXACT = /(?:^|[:,[])\s*-?(?:\d{16}|\d+[.eE])/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
/** 78 digits hold 2^256. A longer run stays an inexact number, which no check accepts, and costs no time. */
const INTEGER = /^-?\d{1,78}$/;

/** A prefix that no string in the document can have been written to match. */
const createMarker = () => `#${Math.random().toString(36).slice(2)}${Math.random().toString(36).slice(2)}:`;

/**
 * Parses JSON, giving a `bigint` for each integer that a number cannot hold. A fraction or exponent that would
 * pass for a whole number (`1.0`, `1e3`) becomes `NaN`, since it may have been rounded.
 */
export function parseExactJson(text: string): unknown {
  const rounded: unknown = JSON.parse(text);
  if (!MAY_BE_INEXACT.test(text)) return rounded;
  const marker = createMarker();
  const marked = text.replace(STRING_OR_NUMBER, (token) =>
    token.startsWith('"') || INTEGER.test(token) === Number.isSafeInteger(Number(token))
      ? token
      : `"${marker}${token}"`,
  );
  return JSON.parse(marked, (_key, value: unknown) => {
    if (typeof value !== 'string' || !value.startsWith(marker)) return value;
    const token = value.slice(marker.length);
    return INTEGER.test(token) ? BigInt(token) : Number.NaN;
  });
}

/** Writes JSON with each `bigint` as a bare integer. */
export function stringifyExactJson(value: unknown): string {
  let marker: string | undefined;
  const text = JSON.stringify(value, (_key, item: unknown) => {
    if (typeof item !== 'bigint') return item;
    marker ??= createMarker();
    return `${marker}${item}`;
  });
  return marker ? text.replace(new RegExp(`"${marker}(-?\\d+)"`, 'g'), '$1') : text;
}

const NEEDS_ESCAPE = /\\u0000|[␀␛]/;

/** Postgres text cannot hold NUL, so it becomes `␀`. A real `␀` or `␛` gets `␛` before it, which keeps texts distinct. */
export const escapeNul = (text: string): string => text.replace(/[␀␛]/g, '␛$&').replaceAll('\0', '␀');

/** The JSON text of a decoded value as it is stored: a bigint is a decimal string, and NUL is escaped. */
export function toJsonb(value: unknown): string {
  const json = JSON.stringify(value ?? null, (_key, item: unknown) => (typeof item === 'bigint' ? String(item) : item));
  if (!NEEDS_ESCAPE.test(json)) return json;
  return escapeNul(json).replace(/\\(?:u0000|.)/g, (sequence) => (sequence === '\\u0000' ? '␀' : sequence));
}

const PREVIEW_LENGTH = 80;

/** Spells out control and direction-changing characters, so that foreign text cannot drive a terminal. */
export function escapeControls(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** A short, printable description of any value, for an error message. */
export function preview(value: unknown): string {
  if (typeof value === 'string') {
    return `"${escapeControls(value.slice(0, PREVIEW_LENGTH))}${value.length > PREVIEW_LENGTH ? '…' : ''}"`;
  }
  if (value instanceof Uint8Array) return `${value.length} bytes`;
  if (Array.isArray(value)) return `an array of ${value.length}`;
  if (typeof value === 'function') return 'a function';
  if (typeof value === 'object' && value !== null) return 'an object';
  return value === undefined ? 'nothing' : String(value).slice(0, PREVIEW_LENGTH);
}

/** Cuts every URL in `text` down to scheme, host and port: providers put keys in all the other parts. */
export function redactUrls(text: string): string {
  return text.replace(
    /\b([a-z][a-z\d+]{0,20}:\/\/)(?:[^\s/]*@)?([^\s/?#"']*)([^\s"']*)/gi,
    (_url, scheme: string, host: string, rest: string) => `${scheme}${host}${rest.length > 1 ? '/…' : rest}`,
  );
}

import { toBytes, toHex } from './bytes.js';

// A leading byte-order mark is part of the value.
const decoder = /* @__PURE__ */ new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

export const textToBytes = (text: string): Uint8Array => new TextEncoder().encode(text);

/** The UTF-8 of `text` as hex digits, without `0x`. */
export const textToHex = (text: string): string => toHex(textToBytes(text)).slice(2);

/** Gives nothing if the bytes are not UTF-8. */
export function bytesToText(bytes: Uint8Array): string | undefined {
  try {
    return decoder.decode(bytes);
  } catch {
    return undefined;
  }
}

export const hexToText = (digits: string): string | undefined => bytesToText(toBytes(`0x${digits}`));

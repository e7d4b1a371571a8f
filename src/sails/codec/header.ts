import type { Hex } from 'viem';
import { littleEndian } from './scale-encode.js';

/** The magic bytes, the version and the header's length. */
const START = '0x474d0110';

/** The length of a header as hex, with its `0x`. */
export const HEADER_DIGITS = 34;

/** The 16 bytes that start every payload of IDL v2. */
export const encodeHeader = (interfaceId: Hex, entryId: number, routeIndex: number): Hex =>
  `${START}${interfaceId.slice(2)}${littleEndian(entryId, 2)}${littleEndian(routeIndex, 1)}00`;

/** Gives nothing if the payload does not start with a valid header. */
export function decodeHeader(payload: Hex): { interfaceId: Hex; entryId: number; routeIndex: number } | undefined {
  if (!payload.startsWith(START) || payload.slice(32, HEADER_DIGITS) !== '00') return undefined;
  return {
    interfaceId: `0x${payload.slice(10, 26)}`,
    entryId: Number(`0x${payload.slice(28, 30)}${payload.slice(26, 28)}`),
    routeIndex: Number(`0x${payload.slice(30, 32)}`),
  };
}

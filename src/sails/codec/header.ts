import type { Hex } from 'viem';
import { littleEndian } from './scale-encode.js';

/** The 16 bytes that start every payload of IDL v2: magic, version and length, then where it is going. */
export const encodeHeader = (interfaceId: Hex, entryId: number, routeIndex: number): Hex =>
  `0x474d0110${interfaceId.slice(2)}${littleEndian(entryId, 2)}${littleEndian(routeIndex, 1)}00`;

/** The header that `payload` starts with, but with route 0: whichever route has the interface. */
export const anyRouteHeader = (payload: Hex): string => `${payload.slice(0, 30)}00${payload.slice(32, 34)}`;

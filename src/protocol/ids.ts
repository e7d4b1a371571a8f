import { utf8ToBytes } from '@noble/hashes/utils.js';
import type { Address, Hex } from 'viem';
import { blake2b256, keccak, uintToBytes } from './bytes.js';
import { argument } from './check.js';

/** The id of a WASM file, under which the Router knows it. */
export function generateCodeHash(code: Uint8Array | Hex): Hex {
  return blake2b256(code instanceof Uint8Array ? code : argument.hex(code, 'code'));
}

/** The id of the message that a Mirror queues while its nonce is `nonce`. Nonce 0 is the init message. */
export const mirrorMessageId = (mirror: Address, nonce: bigint): Hex => keccak(mirror, uintToBytes(nonce, 32));

/** The id of any reply to `messageId`. */
export const replyId = (messageId: Hex): Hex => blake2b256(utf8ToBytes('reply'), messageId);

/** The id of send number `index`, from 0, made while handling `messageId`. */
export const outgoingMessageId = (messageId: Hex, index: number): Hex =>
  blake2b256(utf8ToBytes('outgoing'), messageId, uintToBytes(index, 4).reverse());

import type { Hex } from 'viem';
import type { EventFrame } from '../../src/protocol/message.js';

/** Reads one program's bytes. Each method throws if they do not fit. */
export interface Decoder {
  message(payload: Hex, isInit: boolean): { service: string | null; method: string; args: unknown };
  result(request: Hex, payload: Hex): unknown;
  /** The typed error that a panic carries, if it is one. */
  thrown(request: Hex, payload: Hex): { error: unknown } | undefined;
  event(event: Hex | EventFrame): { service: string | null; name: string; args: unknown };
}

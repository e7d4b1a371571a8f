import type { Address } from 'viem';
import { quantity } from '../rpc/endpoint.js';
import type { Endpoints } from '../rpc/endpoints.js';
import { RpcFailure } from '../rpc/failure.js';
import { type Header, toHeader } from './wire.js';

/** What every reader of Ethereum needs. */
export interface Chain {
  endpoints: Endpoints;
  router: Address;
  signal: AbortSignal;
}

/** The headers at these heights. A missing one is a failure, never an absence. */
export async function fetchHeaders({ endpoints, signal }: Chain, numbers: readonly number[]): Promise<Header[]> {
  const headers = await endpoints.all(
    numbers.map((number) => ['eth_getBlockByNumber', quantity(number), false]),
    toHeader,
    signal,
  );
  const wrong = headers.findIndex((header, at) => header.number !== numbers[at]);
  if (wrong >= 0) throw new RpcFailure('invalid', `Asked for block ${numbers[wrong]}, got another.`);
  return headers;
}

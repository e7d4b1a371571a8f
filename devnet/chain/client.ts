import { type Address, decodeErrorResult, type Hex, http, numberToHex } from 'viem';
import { mirrorAbi, routerAbi, wrappedVaraAbi } from '../../abi/index.js';
import { messageOf, VaraEthError } from '../../src/errors.js';

export const BLOCK_GAS_LIMIT = 1_000_000_000;
/** Never estimated: the least gas with which a batch succeeds is too little for its callbacks, which may fail. */
const GAS = numberToHex(BLOCK_GAS_LIMIT / 2);
/** anvil's first blob transaction and a long `anvil_mine` hold up every other call. */
const TIMEOUT_MS = 120_000;

export interface ChainClient {
  anvil<Result = unknown>(method: string, ...params: unknown[]): Promise<Result>;
  /** Sends a transaction from the devnet's own account, unless it would revert. Does not wait for a block. */
  send(to: Address, data: Hex): Promise<Hex>;
}

function revertReason(error: unknown): string {
  try {
    const { data } = error as { data: Hex };
    return decodeErrorResult({ abi: [...routerAbi, ...mirrorAbi, ...wrappedVaraAbi], data }).errorName;
  } catch {
    return (error as { details?: string }).details ?? messageOf(error);
  }
}

/** `operator` is an account that anvil signs for, and that no user is given. */
export function createChainClient(url: string, operator: Address): ChainClient {
  const { request } = http(url, { retryCount: 0, timeout: TIMEOUT_MS, maxResponseBodySize: false })({});
  const anvil = <Result>(method: string, ...params: unknown[]) => request({ method, params }) as Promise<Result>;
  return {
    anvil,
    async send(to, data) {
      const transaction = { from: operator, to, data, gas: GAS };
      try {
        await anvil('eth_call', transaction, 'pending');
      } catch (cause) {
        throw new VaraEthError('DEVNET_TRANSACTION_FAILED', `The transaction would revert: ${revertReason(cause)}.`, {
          cause,
        });
      }
      return anvil('eth_sendTransaction', transaction);
    },
  };
}

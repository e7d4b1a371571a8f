import { type Address, type Hex, HttpRequestError, http, numberToHex } from 'viem';
import { messageOf, VaraEthError } from '../../src/errors.js';
import { decodeRevert } from '../../src/ethereum/rpc.js';

/** Room for the batch that holds the largest reply a program can make, 8 MiB. */
export const BLOCK_GAS_LIMIT = 5_000_000_000;
/** Never estimated: the least gas with which a batch succeeds is too little for its callbacks, which may fail. */
const GAS = numberToHex(BLOCK_GAS_LIMIT * 0.8);
/** anvil's first blob transaction and a long `anvil_mine` hold up every other call. */
const TIMEOUT_MS = 120_000;

export interface ChainClient {
  anvil<Result = unknown>(method: string, ...params: unknown[]): Promise<Result>;
  /**
   * Sends a transaction from the devnet's own account, unless it would revert. It takes the place of the one before if
   * that is still pooled. Does not wait for a block.
   */
  send(to: Address, data: Hex): Promise<Hex>;
}

function revertReason(error: unknown): string {
  const { data = '0x', details } = error as { data?: Hex; details?: string };
  return decodeRevert(data).errorName ?? details ?? messageOf(error);
}

/** `operator` is an account that anvil signs for, and that no user is given. */
export function createChainClient(url: string, operator: Address): ChainClient {
  const { request } = http(url, { retryCount: 0, timeout: TIMEOUT_MS, maxResponseBodySize: false })({});
  const anvil = <Result>(method: string, ...params: unknown[]) => request({ method, params }) as Promise<Result>;
  let lastSent: Hex | undefined;
  return {
    anvil,
    async send(to, data) {
      // After a reorg its nonce is too high to be mined, and so would be that of any transaction behind it.
      if (lastSent) await anvil('anvil_dropTransaction', lastSent);
      const transaction = { from: operator, to, data, gas: GAS };
      try {
        await anvil('eth_call', transaction, 'pending');
      } catch (cause) {
        if (cause instanceof HttpRequestError) throw cause;
        throw new VaraEthError('DEVNET_TRANSACTION_FAILED', `The transaction would revert: ${revertReason(cause)}.`, {
          cause,
        });
      }
      lastSent = await anvil<Hex>('eth_sendTransaction', transaction);
      return lastSent;
    },
  };
}

import {
  type Address,
  formatTransaction,
  formatTransactionReceipt,
  type Hex,
  numberToHex,
  type PublicClient,
  type Transaction,
  type TransactionReceipt,
} from 'viem';
import { sleep } from '../waiting.js';
import { type Endpoint, pollingIntervalOf, pollingPause } from './endpoint.js';
import { ContractRevertError, TransactionError } from './errors.js';
import { ask, decodeRevert, toRpcCall } from './rpc.js';
import type { Watch } from './watch.js';

const callOf = ({ to, input, value, blobVersionedHashes = [] }: Transaction) =>
  [to?.toLowerCase(), input, value, ...blobVersionedHashes].join();

/** The mined transaction that took this one's nonce, if any has. */
async function findByNonce(client: PublicClient, { from, nonce }: Transaction): Promise<Transaction | undefined> {
  const isUsedAt = async (blockNumber: bigint) =>
    blockNumber >= 0n && (await client.getTransactionCount({ address: from, blockNumber })) > nonce;
  if ((await client.getTransactionCount({ address: from })) <= nonce) return undefined;

  // The search widens back from the head, since ordinary nodes keep only recent state.
  let used = await client.getBlockNumber({ cacheTime: 0 });
  let unused = used - 1n;
  for (let step = 2n; await isUsedAt(unused); step *= 2n) [used, unused] = [unused, unused - step];
  while (used - unused > 1n) {
    const middle = (used + unused) / 2n;
    if (await isUsedAt(middle)) used = middle;
    else unused = middle;
  }
  const { transactions } = await client.getBlock({ blockNumber: used, includeTransactions: true });
  return transactions.find((each) => each.nonce === nonce && each.from.toLowerCase() === from.toLowerCase());
}

/** Follows a transaction by its sender and nonce, so through a speed-up or a reorg. */
export class SentTransaction {
  /** Changes if the same call is mined under another hash. */
  hash: Hex;
  readonly #endpoint: Endpoint;
  #transaction: Transaction | undefined;

  constructor(endpoint: Endpoint, hash: Hex) {
    this.#endpoint = endpoint;
    this.hash = hash;
  }

  /** Learns the nonce, which the endpoint forgets once the transaction is replaced. */
  async lookUp(): Promise<Transaction | undefined> {
    if (!this.#transaction) {
      const found = await this.#endpoint.publicClient.request({
        method: 'eth_getTransactionByHash',
        params: [this.hash],
      });
      if (found) this.#transaction = formatTransaction(found);
    }
    return this.#transaction;
  }

  /** The receipt on today's chain. Rejects if the transaction reverted, or another call took its nonce. */
  async mined({ signal, onError }: Watch): Promise<TransactionReceipt> {
    for (let polls = 0; ; polls++) {
      const receipt = await ask(this.#locate()).catch((error) => {
        if (error instanceof TransactionError) throw error;
        onError(error);
      });
      if (receipt?.status === 'success') return receipt;
      if (receipt) throw await this.#explainRevert(receipt);
      await sleep(pollingPause(pollingIntervalOf(this.#endpoint), polls), signal);
    }
  }

  async #receipt(): Promise<TransactionReceipt | undefined> {
    const found = await this.#endpoint.publicClient.request({
      method: 'eth_getTransactionReceipt',
      params: [this.hash],
    });
    return found?.blockNumber ? formatTransactionReceipt(found) : undefined;
  }

  async #locate(): Promise<TransactionReceipt | undefined> {
    const receipt = await this.#receipt();
    const ours = receipt ? undefined : await this.lookUp();
    const mined = ours && (await findByNonce(this.#endpoint.publicClient, ours));
    if (!ours || !mined) return receipt;
    if (callOf(mined) !== callOf(ours)) {
      const message = `Transaction ${this.hash} will not run: ${mined.hash}, a different call, took its nonce.`;
      throw new TransactionError('TRANSACTION_REPLACED', this.hash, message);
    }
    this.hash = mined.hash;
    return this.#receipt();
  }

  /** A receipt holds no reason, so the call is made again on the state that its block left. */
  async #explainRevert(receipt: TransactionReceipt): Promise<ContractRevertError> {
    const call = async () => {
      const { from, to, input, value, blobVersionedHashes } = (await this.lookUp()) as Transaction;
      const request = toRpcCall(from, { to: to as Address, data: input, value, blobVersionedHashes });
      await this.#endpoint.publicClient.request({
        method: 'eth_call',
        params: [request, numberToHex(receipt.blockNumber)],
      });
    };
    const failure = await ask(call()).catch((error: unknown) => error);
    if (failure instanceof ContractRevertError) return new ContractRevertError(failure, { receipt });
    const advice = failure ? undefined : 'The same call succeeds now, so it may have run out of gas.';
    return new ContractRevertError(decodeRevert('0x'), { receipt, advice });
  }
}

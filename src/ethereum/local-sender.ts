import type { Address, Client, Hex, LocalAccount, TransactionSerializable } from 'viem';
import { estimateFeesPerGas, estimateGas, getChainId, getTransactionCount, sendRawTransaction } from 'viem/actions';
import { keccak } from '../protocol/bytes.js';
import { TransactionError } from './errors.js';
import { ask, isRefusal, toEthereumError } from './rpc.js';
import type { TransactionRequest } from './signers.js';

/** anvil can take longer over its first blob than a transport waits. */
const BROADCAST_ATTEMPTS = 5;

/** The end of each address's line of sends. It is shared, since several signers may hold the same key. */
const queues = /* @__PURE__ */ new Map<Address, Promise<unknown>>();

function inTurn<T>(address: Address, work: () => Promise<T>): Promise<T> {
  const result = (queues.get(address) ?? Promise.resolve()).then(work);
  const leave = () => queues.get(address) === end && queues.delete(address);
  const end: Promise<unknown> = result.then(leave, leave);
  queues.set(address, end);
  return result;
}

/** Sends a local account's transactions one at a time, so that each gets its own nonce. */
export class LocalSender {
  #last: { nonce: number; hash: Hex } | undefined;

  constructor(
    private readonly account: LocalAccount,
    private readonly client: Client,
    private readonly sign: (transaction: TransactionSerializable) => Promise<Hex>,
  ) {}

  async send(request: TransactionRequest, wrap = (signed: Hex) => signed): Promise<Hex> {
    const { address } = this.account;
    const { to, data, value } = request;
    const [chainId, gas, fees] = await ask(
      Promise.all([
        request.chainId ?? getChainId(this.client),
        request.gas ?? estimateGas(this.client, { account: address, to, data, value }),
        this.#fees(request),
      ]),
    );
    return inTurn(address, async () => {
      const nonce = request.nonce ?? (await ask(this.#nextNonce()));
      const signed = await this.sign({ ...request, ...fees, chainId, gas, nonce } as TransactionSerializable);
      const hash = keccak(signed);
      await this.#broadcast(wrap(signed), hash);
      if (request.nonce === undefined || nonce === this.#last?.nonce) this.#last = { nonce, hash };
      return hash;
    });
  }

  async #fees({ gasPrice, maxFeePerGas, maxPriorityFeePerGas }: TransactionRequest) {
    if (gasPrice !== undefined || (maxFeePerGas !== undefined && maxPriorityFeePerGas !== undefined)) return {};
    const usual = await estimateFeesPerGas(this.client);
    const tip = maxPriorityFeePerGas ?? usual.maxPriorityFeePerGas;
    const cap = maxFeePerGas ?? usual.maxFeePerGas - usual.maxPriorityFeePerGas + tip;
    if (cap < tip) return { maxFeePerGas: cap, maxPriorityFeePerGas: cap };
    return { maxFeePerGas: cap, maxPriorityFeePerGas: tip };
  }

  /** An endpoint's count can lag behind its own pool. Ours counts only while its transaction exists, or it leaves a gap. */
  async #nextNonce(): Promise<number> {
    const counted = await getTransactionCount(this.client, { address: this.account.address, blockTag: 'pending' });
    const last = this.#last;
    return last && last.nonce >= counted && (await this.#isKnown(last.hash)) ? last.nonce + 1 : counted;
  }

  async #isKnown(hash: Hex): Promise<boolean> {
    return (await ask(this.client.request({ method: 'eth_getTransactionByHash', params: [hash] }))) !== null;
  }

  /** The same bytes can be mined only once, so they are sent again when the endpoint gives no answer. */
  async #broadcast(serializedTransaction: Hex, hash: Hex): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      try {
        await ask(sendRawTransaction(this.client, { serializedTransaction }));
        return;
      } catch (error) {
        // The answer may have been lost, or a fallback endpoint may have been given the transaction a second time.
        if (await this.#isKnown(hash).catch(() => false)) return;
        const cause = toEthereumError(error);
        if (/already known|already imported/i.test(cause.message)) return;
        const isAnswer = isRefusal(cause);
        if (isAnswer && attempt === 1) throw cause;
        if (!isAnswer && attempt < BROADCAST_ATTEMPTS) continue;
        const message = `Transaction ${hash} got no answer and may still be mined. Look it up before you send another.`;
        throw new TransactionError('SEND_UNCONFIRMED', hash, message, { cause });
      }
    }
  }
}

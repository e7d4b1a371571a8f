import type { Address, Hex } from 'viem';
import { VaraEthError } from '../src/errors.js';
import { DatabaseMismatchError } from './errors.js';
import { toHeader, toInteger, toLogs } from './ethereum/wire.js';
import type { Settings } from './options.js';
import { type Endpoint, quantity } from './rpc/endpoint.js';
import { RpcFailure } from './rpc/failure.js';
import type { Store } from './store/store.js';
import type { State } from './store/write.js';

/** Which chain and Router a schema holds. The database, the options and every endpoint must agree on it. */
export class Identity {
  chainId: number | undefined;
  /** The first final log of the Router, which an endpoint of the same chain must serve. */
  #landmark: { block: number; hash: Hex } | undefined;
  #fromDatabase = false;
  readonly #router: Address;

  constructor(private readonly settings: Settings) {
    this.chainId = settings.chainId;
    this.#router = settings.router;
  }

  /** Throws unless the schema is empty or holds what the options ask for. */
  adopt(state: State | undefined): void {
    if (!state?.router) return;
    const { schema, fromBlock, reindex } = this.settings;
    const refuse = (held: string, wanted: string, cure = 'Use another --schema or database') => {
      throw new DatabaseMismatchError(`Schema ${schema} holds ${held}, not ${wanted}. ${cure}.`);
    };
    if (state.router !== this.#router) refuse(`Router ${state.router}`, this.#router);
    if (state.chain_id !== (this.chainId ?? state.chain_id)) refuse(`chain ${state.chain_id}`, `chain ${this.chainId}`);
    if (fromBlock !== undefined && fromBlock < state.from_block && !reindex) {
      refuse(`blocks from ${state.from_block}`, `from ${fromBlock}`, 'Run once with --reindex to start earlier');
    }
    this.chainId = state.chain_id as number;
    this.#fromDatabase = true;
  }

  /** Returns whether a landmark has just become known. */
  async findLandmark(store: Store): Promise<boolean> {
    if (this.#landmark) return false;
    [this.#landmark] = await store.query<{ block: number; hash: Hex }>(
      `select block_number as block, block_hash as hash from ${store.s}.logs
       where address = $1 and block_number <= (select finalized_block from ${store.s}.stored_state)
       order by block_number limit 1`,
      this.#router,
    );
    return this.#landmark !== undefined;
  }

  async verify(endpoint: Endpoint): Promise<void> {
    const chainId = toInteger((await endpoint.ask(['eth_chainId']))[0], 'The chain id');
    this.chainId ??= chainId;
    if (chainId !== this.chainId) {
      const problem = `${endpoint.name} serves chain ${chainId}`;
      throw this.#fromDatabase
        ? new DatabaseMismatchError(
            `${problem}, and schema ${this.settings.schema} holds chain ${this.chainId}. Use another endpoint or --schema.`,
          )
        : new VaraEthError('CHAIN_MISMATCH', `${problem}, not chain ${this.chainId}. Use another endpoint.`);
    }
    if (!this.#landmark) return;
    const { block, hash } = this.#landmark;
    const filter = { address: this.#router, fromBlock: quantity(block), toBlock: quantity(block) };
    const [header, logs] = await endpoint.settle([
      ['eth_getBlockByNumber', quantity(block), false],
      ['eth_getLogs', filter],
    ]);
    // One that admits to lacking old blocks can still serve new ones.
    if ([header, logs].some((outcome) => outcome instanceof RpcFailure && outcome.kind === 'pruned')) return;
    if (header instanceof RpcFailure) throw header;
    if (toHeader(header).hash !== hash) {
      throw new DatabaseMismatchError(
        `Block ${block} of ${endpoint.name} is not the one in schema ${this.settings.schema}, so that holds another chain, ` +
          'such as an earlier devnet. Use another --schema or database.',
      );
    }
    if (logs instanceof RpcFailure) throw logs;
    if (toLogs(logs).length === 0) {
      throw new RpcFailure('invalid', `The Router's known logs of block ${block} are left out, so others may be too.`);
    }
  }
}

import type { Address, Hex } from 'viem';
import { messageOf } from '../../src/errors.js';
import { RpcError } from '../../src/node/errors.js';
import { createProvider } from '../../src/node/failover-provider.js';
import { createQueries, unlessUnknownMethod } from '../../src/node/queries.js';
import { toBytes } from '../../src/protocol/bytes.js';
import { hashInjectedTransaction, type SignedInjectedTransaction } from '../../src/protocol/injected-transaction.js';
import { readIdlSection, SECTION_NAME } from '../../src/sails/embedded-idl.js';
import { NodeFailure } from '../retry.js';

/** Rows wait no longer than this for what the node can add to them. */
const BRIEFLY = { timeout: 3000 };

/** The node is not trusted, and a transaction's id is a hash of its fields. */
function isGenuine({ data }: SignedInjectedTransaction, id: Hex): boolean {
  try {
    return hashInjectedTransaction(data) === id;
  } catch {
    return false;
  }
}

/** What the indexer asks a Vara.eth node besides its feed. Nothing that the node does can stop the indexer. */
export class NodeClient {
  readonly provider;
  /** While false, the questions that rows would wait for are not asked. */
  reachable = true;
  readonly #queries;

  constructor(
    urls: readonly string[],
    private readonly signal: AbortSignal,
  ) {
    this.provider = createProvider(urls);
    this.#queries = createQueries(this.provider);
  }

  programs(): Promise<Address[]> {
    return this.#required(this.#queries.program.getIds({ signal: this.signal }));
  }

  /** The hash of the newest Ethereum block that the node has, if it will say. */
  async head(): Promise<Hex | undefined> {
    const header = await this.#required(unlessUnknownMethod(this.#queries.block.header(null, { signal: this.signal })));
    return header?.hash;
  }

  /** The payloads of those among these injected transactions that the node has. */
  async payloads(ids: Hex[]): Promise<Map<Hex, Hex>> {
    const asked = this.#queries.injected.getTransactions(ids, { signal: this.signal });
    const found = await this.#required(
      asked.catch((error) => (error instanceof RpcError ? [] : Promise.reject(error))),
    );
    return new Map(
      ids.flatMap((id, at) => {
        const transaction = found[at];
        return transaction && isGenuine(transaction, id) ? [[id, transaction.data.payload]] : [];
      }),
    );
  }

  codeOf(program: Address): Promise<Hex | null | undefined> {
    return this.#optional(() => this.#queries.program.codeId(program, BRIEFLY));
  }

  /** The IDL that a code embeds: null for none, undefined if the node is away. Throws an `IdlError` for a damaged one. */
  async idlOf(codeId: Hex): Promise<string | null | undefined> {
    const section = await this.#optional(() => this.#queries.code.readWasmCustomSection(codeId, SECTION_NAME, BRIEFLY));
    return section && ((await readIdlSection(toBytes(section))) ?? null);
  }

  #required<T>(call: Promise<T>): Promise<T> {
    return call.catch((cause: unknown) => {
      this.reachable = false;
      throw new NodeFailure(messageOf(cause), { cause });
    });
  }

  async #optional<T>(call: () => Promise<T>): Promise<T | null | undefined> {
    if (!this.reachable || this.signal.aborted) return undefined;
    return call().catch((error: unknown) => {
      if (error instanceof RpcError) return null;
      this.reachable = false;
      return undefined;
    });
  }
}

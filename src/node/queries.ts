import type { Address, Hex } from 'viem';
import { VaraEthError } from '../errors.js';
import { argument, response } from '../protocol/check.js';
import { type SignedInjectedTransaction, signedTransactionFromWire } from '../protocol/injected-transaction.js';
import { MAX_TRANSACTIONS_PER_QUERY } from '../protocol/limits.js';
import { type Receipt, receiptFromWire } from '../protocol/receipt.js';
import { type ProgramState, programStateFromWire } from '../protocol/state.js';
import type { WaitOptions } from '../waiting.js';
import { blockEventsFromWire, headerFromWire } from './block-data.js';
import { isRpcError, METHOD_NOT_FOUND, SubscriptionGapError } from './errors.js';
import { subscribeFeed } from './feed.js';
import {
  addressesFromWire,
  calculatedReplyFromWire,
  fullStateFromWire,
  mailboxFromWire,
  orNull,
  type ProgramBestState,
  queueFromWire,
  stashFromWire,
  toBestState,
  userMailboxFromWire,
  waitlistFromWire,
} from './program-data.js';
import type { NodeProvider } from './provider.js';

/** Options of a state read. */
export interface ReadStateOptions extends WaitOptions {
  /** Hash the node's answer, and reject with code `STATE_MISMATCH` unless it is the state asked for. */
  verify?: boolean | undefined;
}

/** Options of a reply calculation. */
export interface CalculateReplyOptions extends WaitOptions {
  /** Executable balance to pretend the program also has, in wVARA base units. Older nodes ignore it. */
  topUp?: bigint | undefined;
}

const PAGE_BYTES = 16_384;

const hexFromWire = (wire: unknown) => response.hex(wire, 'the result');
const hashFromWire = (wire: unknown) => response.hash(wire, 'the result');

function regionFromWire(wire: unknown): Record<number, Hex> {
  const pages = Object.entries(response.object(wire, 'page region'));
  const pageNumber = (key: string) => (/^\d{1,9}$/.test(key) ? key : response.fail('a page', 'a number', key));
  return Object.fromEntries(pages.map(([page, hash]) => [pageNumber(page), hashFromWire(hash)]));
}

/** What `work` gives, or null if the node does not have the method. */
export const unlessUnknownMethod = <T>(work: Promise<T>): Promise<T | null> =>
  work.catch((error: unknown) => (isRpcError(error, METHOD_NOT_FOUND) ? null : Promise.reject(error)));

/** A transaction's stored receipt, from a node of any age. */
export async function fetchReceipt(node: NodeProvider, txHash: Hex, options?: WaitOptions): Promise<Receipt | null> {
  const wire = await node.request('injected_getTransactionReceipt', [txHash], options).catch((error: unknown) => {
    if (!isRpcError(error, METHOD_NOT_FOUND)) throw error;
    return node.request('injected_getTransactionPromise', [txHash], options);
  });
  return orNull(wire, receiptFromWire);
}

async function checkState(state: ProgramState, stateHash: Hex): Promise<void> {
  const { hashProgramState } = await import('../protocol/state-hash.js');
  const actual = hashProgramState(state);
  if (actual === stateHash) return;
  throw new VaraEthError(
    'STATE_MISMATCH',
    `Asked for state ${stateHash}, the node gave one that hashes to ${actual}. Do not trust it; use another node.`,
  );
}

/** The node's read methods, with arguments checked and results validated. */
export function createQueries(node: NodeProvider) {
  const byHash =
    <T>(method: string, read: (wire: unknown) => T) =>
    async (hash: Hex, options?: WaitOptions): Promise<T> =>
      read(await node.request(method, [argument.hash(hash, 'hash')], options));
  const byBlock =
    <T>(method: string, read: (wire: unknown) => T) =>
    async (blockHash?: Hex | null, options?: WaitOptions): Promise<T> =>
      read(await node.request(method, blockHash == null ? [] : [argument.hash(blockHash, 'blockHash')], options));

  async function getTransactions(ids: readonly Hex[], options?: WaitOptions) {
    const hashes = argument.array(ids, 'ids').map((id) => argument.hash(id, 'An id'));
    const found: (SignedInjectedTransaction | null)[] = [];
    for (let start = 0; start < hashes.length; start += MAX_TRANSACTIONS_PER_QUERY) {
      const part = hashes.slice(start, start + MAX_TRANSACTIONS_PER_QUERY);
      const items = response.array(await node.request('injected_getTransactions', [part], options), 'transactions');
      if (items.length !== part.length) response.fail('transactions', `an array of ${part.length}`, items);
      found.push(...items.map((item) => orNull(item, (wire) => signedTransactionFromWire(wire, response))));
    }
    return found;
  }

  return {
    info: {
      /** The node's RPC version, or null if it is too old to have one. Any other failure rejects. */
      async version(options?: WaitOptions): Promise<string | null> {
        const text = (wire: unknown) => (typeof wire === 'string' ? wire : response.fail('version', 'text', wire));
        return unlessUnknownMethod(node.request('version', [], options).then(text));
      },
      /** The Router that the node follows. Only development nodes have this method. */
      async routerAddress(options?: WaitOptions): Promise<Address> {
        return response.address(await node.request('routerAddress', [], options), 'the Router');
      },
    },
    block: {
      /** An Ethereum block's header; by default that of the newest one the node has synced. */
      header: byBlock('block_header', headerFromWire),
      /** What users and the Router asked of the executor in an Ethereum block. */
      events: byBlock('block_events', blockEventsFromWire),
    },
    code: {
      /** A code's WASM, after a SCALE compact length. */
      getOriginal: byHash('code_getOriginal', hexFromWire),
      /** The node's internal form of a code. */
      async getInstrumented(runtimeId: number, codeId: Hex, options?: WaitOptions): Promise<Hex> {
        const params = [Number(argument.uint(runtimeId, 'runtimeId', 32)), argument.hash(codeId, 'codeId')];
        return hexFromWire(await node.request('code_getInstrumented', params, options));
      },
      /** The content of a custom section, or null if the code or the section is unknown. */
      async readWasmCustomSection(codeId: Hex, name: string, options?: WaitOptions): Promise<Hex | null> {
        if (typeof name !== 'string') argument.fail('name', 'text', name);
        const params = [argument.hash(codeId, 'codeId'), name];
        return orNull(await node.request('code_readWasmCustomSection', params, options), hexFromWire);
      },
    },
    program: {
      /** Every program that the node knows. */
      async getIds(options?: WaitOptions): Promise<Address[]> {
        return addressesFromWire(await node.request('program_ids', [], options));
      },
      /** The id of a program's code. */
      async codeId(programId: Address, options?: WaitOptions): Promise<Hex> {
        return hashFromWire(await node.request('program_codeId', [argument.address(programId, 'programId')], options));
      },
      /** The state with this hash. `queueHash` repeats `canonicalQueue.hash`. */
      async readState(hash: Hex, options?: ReadStateOptions): Promise<ProgramState & { queueHash: Hex | null }> {
        const stateHash = argument.hash(hash, 'hash');
        const state = programStateFromWire(await node.request('program_readState', [stateHash], options), response);
        if (options?.verify) await checkState(state, stateHash);
        return { ...state, queueHash: state.canonicalQueue.hash };
      },
      /** The state with this hash, with its queues, waitlist, stash and mailbox in place. */
      readFullState: byHash('program_readFullState', fullStateFromWire),
      /** By a state's `canonicalQueue.hash` or `injectedQueue.hash`. Oldest first. */
      readQueue: byHash('program_readQueue', queueFromWire),
      /** By a state's `waitlistHash`. */
      readWaitlist: byHash('program_readWaitlist', waitlistFromWire),
      /** By a state's `stashHash`. */
      readStash: byHash('program_readStash', stashFromWire),
      /** By a state's `mailboxHash`. */
      readMailbox: byHash('program_readMailbox', mailboxFromWire),
      /** By a hash from `readMailbox`. */
      readUserMailbox: byHash('program_readUserMailbox', userMailboxFromWire),
      /** By an active program's `pagesHash`: the hash of each region of its memory, or null. */
      readPages: byHash('program_readPages', (wire) =>
        response.array(wire, 'regions').map((region) => orNull(region, hashFromWire)),
      ),
      /** By a hash from `readPages`: page numbers and their hashes. */
      readPageRegion: byHash('program_readPageRegion', regionFromWire),
      /** By a hash from `readPageRegion`: 16384 bytes. */
      readPageData: byHash('program_readPageData', (wire) => response.hex(wire, 'page data', PAGE_BYTES)),
      /** By the hash of a `Stored` payload. */
      readPayload: byHash('program_readPayload', hexFromWire),
      /**
       * Follows what a program does, unsigned and ahead of Ethereum. Resolves to the function that stops it.
       * After a reconnect `onError` gets a `SubscriptionGapError` and the items go on; any other error is the end.
       */
      subscribeBestState(
        programId: Address,
        onState: (state: ProgramBestState) => void,
        onError?: (error: Error) => void,
        options?: WaitOptions,
      ): Promise<() => void> {
        const onGap = (cause: Error) => onError?.(new SubscriptionGapError(cause));
        return subscribeFeed(
          node,
          programId,
          { onItem: (item) => onState(toBestState(item)), onGap, onError },
          options,
        );
      },
    },
    injected: {
      /** For each hash, the transaction if it entered this node's pool, else null. It may not have run. */
      getTransactions,
      /** As `getTransactions`, for one. Rejects with code `NOT_FOUND` if the node does not have it. */
      async getTransaction(id: Hex, options?: WaitOptions): Promise<SignedInjectedTransaction> {
        const [transaction] = await getTransactions([id], options);
        if (transaction) return transaction;
        throw new VaraEthError('NOT_FOUND', `Transaction ${id} is not in this node's pool. Only validators keep them.`);
      },
      /** The stored receipt, not yet verified. Null does not tell pending from unknown or dropped. */
      async getTransactionReceipt(txHash: Hex, options?: WaitOptions): Promise<Receipt | null> {
        return fetchReceipt(node, argument.hash(txHash, 'txHash'), options);
      },
    },
  };
}

/** The node's dry runs. */
export function createCalls(node: NodeProvider) {
  return {
    program: {
      /**
       * What a program would answer to a message now. It is free, and an error reply does not reject.
       * Current nodes ignore `atBlock`.
       */
      async calculateReplyForHandle(
        source: Address,
        programId: Address,
        payload: Hex | Uint8Array,
        value: bigint | number = 0n,
        atBlock?: Hex | null,
        options?: CalculateReplyOptions,
      ) {
        const params = [
          atBlock == null ? null : argument.hash(atBlock, 'atBlock'),
          argument.address(source, 'source'),
          argument.address(programId, 'programId'),
          argument.hex(payload, 'payload'),
          argument.uint(value, 'value', 128),
          ...(options?.topUp === undefined ? [] : [argument.uint(options.topUp, 'topUp', 128)]),
        ];
        return calculatedReplyFromWire(await node.request('program_calculateReplyForHandle', params, options));
      },
    },
  };
}

/** The type of `api.query`. */
export type NodeQueries = ReturnType<typeof createQueries>;
/** The type of `api.call`. */
export type NodeCalls = ReturnType<typeof createCalls>;

// Facts that are in no log: they come from transactions and, where an endpoint serves them, traces and state.

import type { Address, Hex } from 'viem';
import type { Point } from '../../src/protocol/curve.js';
import { quantity } from '../rpc/endpoint.js';
import { RpcFailure } from '../rpc/failure.js';
import { AbiReader, ifWellFormed, selectorOf } from './abi-reader.js';
import {
  type BatchCall,
  type Creation,
  findBatches,
  type RouterCall,
  readCreation,
  readRequester,
} from './calldata.js';
import type { Chain } from './chain.js';
import { mirrorEvents, routerEvents } from './events.js';
import { check, type Log, type Transaction, toTransaction } from './wire.js';

export interface FoundBatch extends BatchCall {
  source: 'direct' | 'embedded' | 'trace';
}

/** Each map is keyed by the log that its entries add to. */
export interface Details {
  batches: Map<Log, FoundBatch>;
  creations: Map<Log, Creation>;
  uploads: Map<Log, { requester: Address | null; blobHashes: Hex[] | null }>;
  firstValidators: Map<Log, { validators: Address[] | undefined; key: Point | undefined }>;
  /** Inheritors, by the `StateChanged` of a batch without calldata. */
  exits: Map<Log, Address>;
}

const NEEDS_TRANSACTION = new Set<string | null>(['BatchCommitted', 'ProgramCreated', 'CodeValidationRequested']);

export const needsTransaction = (log: Log) => NEEDS_TRANSACTION.has(routerEvents.nameOf(log));

/** Whether this Router log is that of its first initialization. */
export const isDeployment = (log: Log) =>
  routerEvents.nameOf(log) === 'Initialized' && new AbiReader(log.data).uint(0) === 1n;

async function fetchTransactions({ endpoints, signal }: Chain, logs: Log[]): Promise<Transaction[]> {
  const byHash = await endpoints.all(
    logs.map((log) => ['eth_getTransactionByHash', log.tx]),
    (wire) => (wire === null ? null : toTransaction(wire)),
    signal,
  );
  // Nodes keep their index of transactions for recent blocks only.
  const fromBlock = (log: Log) =>
    endpoints.run(async (endpoint) => {
      const [block] = await endpoint.ask(['eth_getBlockByHash', log.blockHash, true]);
      const transactions = block === null ? [] : check.array(check.object(block, 'block').transactions, 'transactions');
      const found = transactions.find((tx) => String(Object(tx).hash).toLowerCase() === log.tx);
      if (!found) throw new RpcFailure('lagging', `The endpoint does not have transaction ${log.tx}.`);
      return toTransaction(found);
    }, signal);
  return Promise.all(logs.map((log, at) => (byHash[at]?.hash === log.tx ? byHash[at] : fromBlock(log))));
}

/** The calls to the Router that took effect in a transaction; none if the endpoint has no traces. */
async function traceRouterCalls(chain: Chain, tx: Hex): Promise<(RouterCall & { output: string })[]> {
  const trace = await chain.endpoints.optional(['debug_traceTransaction', tx, { tracer: 'callTracer' }], chain.signal);
  const calls = [];
  const frames = [trace];
  for (const frame of frames) {
    const { type, from, to, input = '0x', output = '', error, calls: inner } = Object(frame);
    if (error) continue;
    if (type === 'CALL' && String(to).toLowerCase() === chain.router) {
      calls.push({
        from: check.address(from, 'trace.from'),
        input: check.hex(input, 'trace.input'),
        output: String(output).toLowerCase(),
      });
    }
    if (Array.isArray(inner)) for (const call of inner) frames.push(call);
  }
  return calls;
}

async function readState<T>(chain: Chain, log: Log, getter: string, read: (result: AbiReader) => T) {
  const call = { to: log.address, data: selectorOf(`${getter}()`) };
  const result = await chain.endpoints.optional(['eth_call', call, quantity(log.block)], chain.signal);
  return result == null ? undefined : ifWellFormed(() => read(new AbiReader(check.hex(result, 'eth_call'))));
}

async function explain(chain: Chain, tx: Transaction, logs: Log[], details: Details): Promise<void> {
  const direct = tx.to === chain.router;
  const named = (name: string) => logs.filter((log) => routerEvents.nameOf(log) === name);
  let traced: ReturnType<typeof traceRouterCalls> | undefined;
  const trace = () => {
    traced ??= direct ? Promise.resolve([]) : traceRouterCalls(chain, tx.hash);
    return traced;
  };

  const missing = new Map(named('BatchCommitted').map((log) => [new AbiReader(log.data).hash(0), log]));
  const search = (input: Hex, sourceOf: (call: BatchCall) => FoundBatch['source']) => {
    if (missing.size === 0) return;
    for (const [hash, call] of findBatches(input, new Set(missing.keys()))) {
      details.batches.set(missing.get(hash) as Log, { ...call, source: sourceOf(call) });
      missing.delete(hash);
    }
  };
  search(tx.input, (call) => (direct && call.whole ? 'direct' : 'embedded'));
  if (missing.size > 0) for (const call of await trace()) search(call.input, () => 'trace');

  // A callback in mid-batch can create programs and upload code too, so even a direct call may not be the one.
  const isTheCall = direct && named('BatchCommitted').length === 0;
  for (const log of named('ProgramCreated')) {
    const call = isTheCall ? tx : (await trace()).find(({ output }) => output === log.data);
    const creation = call && readCreation(call);
    if (creation) details.creations.set(log, creation);
  }
  for (const log of named('CodeValidationRequested')) {
    details.uploads.set(log, { requester: (isTheCall && readRequester(tx)) || null, blobHashes: tx.blobHashes });
  }
}

/** Fetches what the Router's logs leave out. */
export async function fetchDetails(chain: Chain, routerLogs: readonly Log[]): Promise<Details> {
  const details: Details = {
    batches: new Map(),
    creations: new Map(),
    uploads: new Map(),
    firstValidators: new Map(),
    exits: new Map(),
  };
  const byTransaction = new Map<Hex, Log[]>();
  for (const log of routerLogs.filter(needsTransaction)) {
    byTransaction.set(log.tx, [...(byTransaction.get(log.tx) ?? []), log]);
  }
  const firstLogs = [...byTransaction.values()].map((logs) => logs[0] as Log);
  const transactions = await fetchTransactions(chain, firstLogs);
  await Promise.all(transactions.map((tx) => explain(chain, tx, byTransaction.get(tx.hash) ?? [], details)));

  for (const log of routerLogs.filter(isDeployment)) {
    details.firstValidators.set(log, {
      validators: await readState(chain, log, 'validators', (list) => list.array(0, 1, (item) => item.address(0))),
      key: await readState(chain, log, 'validatorsAggregatedPublicKey', (key) => ({ x: key.uint(0), y: key.uint(1) })),
    });
  }
  return details;
}

/** An exit has no log, so where a batch's calldata is missing, the Mirrors that it changed are asked. */
export async function fetchExits(chain: Chain, logs: readonly Log[], details: Details): Promise<void> {
  const blind = new Set(
    logs
      .filter((log) => log.address === chain.router && routerEvents.nameOf(log) === 'BatchCommitted')
      .flatMap((log) => (details.batches.has(log) ? [] : log.tx)),
  );
  if (blind.size === 0) return;
  const changes = logs.filter((log) => blind.has(log.tx) && mirrorEvents.nameOf(log) === 'StateChanged');
  const ask = async (log: Log) => {
    const exited = await readState(chain, log, 'exited', (result) => result.bool(0));
    const inheritor = exited && (await readState(chain, log, 'inheritor', (result) => result.address(0)));
    if (inheritor) details.exits.set(log, inheritor);
  };
  await Promise.all(changes.map(ask));
}

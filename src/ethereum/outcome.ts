import type { Abi, Hex, Log, TransactionReceipt } from 'viem';
import { sleep } from '../waiting.js';
import { type Endpoint, pollingIntervalOf } from './endpoint.js';
import { type ChainLog, pollLogs } from './log-poller.js';
import type { TxManager } from './tx-manager.js';
import type { Watch } from './watch.js';

/** A request in a receipt, and how to know the validators' answer to it. */
export interface Request<T> {
  log: Log<bigint, number, false>;
  /** Of the request and of its possible answers. */
  topics: Hex[];
  /** Given the logs that follow the request, a stretch at a time. */
  findAnswer(logs: ChainLog[]): T | undefined;
}

/**
 * Waits for the answer to the request that a transaction made. An answer counts only on a chain that holds the request,
 * so when a reorg takes that away, it starts again from the new receipt.
 */
export async function waitForAnswer<T, abi extends Abi>(
  endpoint: Endpoint,
  tx: TxManager<abi>,
  watch: Watch,
  requestIn: (receipt: TransactionReceipt) => Request<T>,
): Promise<T> {
  const interval = pollingIntervalOf(endpoint);
  for (;;) {
    const { log, topics, findAnswer } = requestIn(await tx.mined(watch));
    const isRequest = (each: ChainLog) => each.blockHash === log.blockHash && each.logIndex === log.logIndex;
    const filter = { addresses: [log.address], topics, fromBlock: log.blockNumber };
    let seen = false;
    for await (const { logs, removed, toBlock } of pollLogs(endpoint.publicClient, { ...filter, ...watch, interval })) {
      const position = logs.findIndex(isRequest);
      seen ||= position >= 0;
      if (!seen || toBlock < log.blockNumber || removed.some(isRequest)) break;
      const answer = findAnswer(logs.slice(position + 1));
      if (answer !== undefined) return answer;
    }
    await sleep(interval, watch.signal);
  }
}

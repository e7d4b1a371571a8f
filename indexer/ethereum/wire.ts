// Answers are checked here, once. What passes is lower-case hex, which is also what makes it safe in COPY text.

import type { Address, Hex } from 'viem';
import { createChecks } from '../../src/protocol/check.js';
import { RpcFailure } from '../rpc/failure.js';

export const check = createChecks((message) => new RpcFailure('invalid', `Malformed answer: ${message}`));

export interface Block {
  number: number;
  hash: Hex;
  /** In seconds. */
  time: number;
}

export interface Header extends Block {
  parentHash: Hex;
  /** Has no transactions, so no logs. */
  empty: boolean;
}

export interface Log {
  block: number;
  index: number;
  blockHash: Hex;
  /** In seconds; 0 if the endpoint leaves it out. */
  time: number;
  tx: Hex;
  address: Address;
  topics: Hex[];
  data: Hex;
}

export interface Transaction {
  hash: Hex;
  from: Address;
  to: Address | null;
  input: Hex;
  blobHashes: Hex[] | null;
}

const LOWER_HEX = /^0x[\da-f]*$/;

/** `check.hex` with a short cut for the usual answer, as it runs several times for each log. */
function hex(value: unknown, name: string, size?: number): Hex {
  const usual = typeof value === 'string' && (size ? value.length === 2 + 2 * size : value.length % 2 === 0);
  return usual && LOWER_HEX.test(value) ? (value as Hex) : check.hex(value, name, size);
}

export function toInteger(value: unknown, name: string): number {
  const number = typeof value === 'string' && value !== '' ? Number(value) : value;
  return Number.isSafeInteger(number) && (number as number) >= 0
    ? (number as number)
    : check.fail(name, 'a quantity', value);
}

export function toHeader(wire: unknown): Header {
  if (wire === null) throw new RpcFailure('lagging', 'The endpoint does not have the block.');
  const block = check.object(wire, 'block');
  return {
    number: toInteger(block.number, 'block.number'),
    hash: hex(block.hash, 'block.hash', 32),
    time: toInteger(block.timestamp, 'block.timestamp'),
    parentHash: hex(block.parentHash, 'block.parentHash', 32),
    empty:
      Array.isArray(block.transactions) && block.transactions.length === 0 && /^0x0+$/.test(String(block.logsBloom)),
  };
}

export function toLogs(wire: unknown): Log[] {
  let previous: Log | undefined;
  return check.array(wire, 'logs').map((item) => {
    const log = check.object(item, 'log');
    if (log.removed === true) throw new RpcFailure('lagging', 'The answer has a log that a reorg removed.');
    const topics = check.array(log.topics, 'log.topics');
    if (topics.length > 4) check.fail('log.topics', 'at most four', topics);
    // Neighbours mostly share these, which saves both checking and keeping them twice.
    previous = {
      block: toInteger(log.blockNumber, 'log.blockNumber'),
      index: toInteger(log.logIndex, 'log.logIndex'),
      blockHash:
        previous && log.blockHash === previous.blockHash ? previous.blockHash : hex(log.blockHash, 'log.blockHash', 32),
      time: toInteger(log.blockTimestamp ?? 0, 'log.blockTimestamp'),
      tx:
        previous && log.transactionHash === previous.tx
          ? previous.tx
          : hex(log.transactionHash, 'log.transactionHash', 32),
      address: previous && log.address === previous.address ? previous.address : hex(log.address, 'log.address', 20),
      topics: topics.map((topic) => hex(topic, 'log.topics', 32)),
      data: hex(log.data, 'log.data'),
    };
    return previous;
  });
}

export function toTransaction(wire: unknown): Transaction {
  const tx = check.object(wire, 'transaction');
  const blobHashes = tx.blobVersionedHashes;
  return {
    hash: hex(tx.hash, 'transaction.hash', 32),
    from: hex(tx.from, 'transaction.from', 20),
    to: tx.to == null ? null : hex(tx.to, 'transaction.to', 20),
    input: hex(tx.input, 'transaction.input'),
    blobHashes: Array.isArray(blobHashes) ? blobHashes.map((hash) => hex(hash, 'blob hash', 32)) : null,
  };
}

/** Sorts logs and drops repeats. Two different logs in one place, or two forks at one height, are the provider's fault. */
export function inChainOrder(logs: Log[]): Log[] {
  logs.sort((a, b) => a.block - b.block || a.index - b.index);
  return logs.filter((log, at) => {
    const before = logs[at - 1];
    if (before?.block !== log.block) return true;
    if (before.blockHash !== log.blockHash) throw new RpcFailure('lagging', `Block ${log.block} came with two hashes.`);
    if (before.index !== log.index) return true;
    const content = ({ tx, address, topics, data }: Log) => `${tx}${address}${topics}${data}`;
    if (content(before) === content(log)) return false;
    throw new RpcFailure('invalid', `Two different logs have index ${log.index} in block ${log.block}.`);
  });
}

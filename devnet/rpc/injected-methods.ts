import type { Hex } from 'viem';
import { byteLength } from '../../src/protocol/bytes.js';
import { isPersonalSignature, recoverPersonalSigner } from '../../src/protocol/ecdsa.js';
import {
  hashInjectedTransaction,
  injectedTransactionDigest,
  signedTransactionFromWire,
  signedTransactionToWire,
} from '../../src/protocol/injected-transaction.js';
import { MAX_INJECTED_PAYLOAD_BYTES, MAX_SALT_BYTES, MAX_TRANSACTIONS_PER_QUERY } from '../../src/protocol/limits.js';
import { receiptToWire } from '../../src/protocol/receipt.js';
import { after } from '../../src/waiting.js';
import type { Executor } from '../executor/executor.js';
import type { PooledTransaction } from '../executor/pool.js';
import { badRequest, internalError, invalidParams, param } from './errors.js';
import type { RpcApi, Sink } from './session.js';

const WATCH_SLOTS = 34;

function parseTransaction(wire: unknown): PooledTransaction {
  const transaction = signedTransactionFromWire(wire, param);
  const { data, signature, address } = transaction;
  if (byteLength(data.payload) > MAX_INJECTED_PAYLOAD_BYTES || byteLength(data.salt) > MAX_SALT_BYTES) {
    throw invalidParams('LimitedVec deserialization overflow');
  }
  if (byteLength(signature) !== 65) throw invalidParams('Invalid signature size');
  if (!/1[bc]$/.test(signature)) throw invalidParams('Invalid bytes');
  const digest = injectedTransactionDigest(data);
  if (!isPersonalSignature(digest, signature, address)) {
    throw invalidParams(
      recoverPersonalSigner(digest, signature) ? 'Address mismatch' : 'Invalid signature or attached data',
    );
  }
  return { ...transaction, hash: hashInjectedTransaction(data) };
}

/** The `injected_` methods. A slot is `slotMs` long. */
export function injectedApi(executor: Executor, slotMs: number): RpcApi {
  const watchers = new Map<Hex, Sink>();
  executor.on('receipt', (receipt) => {
    const sink = watchers.get(receipt.data.txHash);
    sink?.notify(receiptToWire(receipt.signed()));
    sink?.close();
  });

  return {
    methods: {
      injected_sendTransaction([wire]) {
        const transaction = parseTransaction(wire);
        if (transaction.data.value !== 0n)
          throw badRequest('Injected transactions with non-zero value are not supported');
        const reason = executor.submit(transaction);
        return reason ? { Reject: { reason } } : 'Accept';
      },
      injected_getTransactionReceipt([hash]) {
        const receipt = executor.state.receipts.get(param.hash(hash, 'transaction hash'));
        return receipt ? receiptToWire(receipt.signed()) : null;
      },
      injected_getTransactions([list]) {
        const hashes = param.array(list, 'transaction hashes');
        if (hashes.length > MAX_TRANSACTIONS_PER_QUERY) {
          param.fail('transaction hashes', `at most ${MAX_TRANSACTIONS_PER_QUERY}`, hashes);
        }
        return hashes.map((hash) => {
          const transaction = executor.state.transactions.get(param.hash(hash, 'transaction hash'));
          return transaction ? signedTransactionToWire(transaction) : null;
        });
      },
    },
    subscriptions: {
      injected_sendTransactionAndWatch: {
        unsubscribe: 'injected_sendTransactionAndWatchUnsubscribe',
        open([wire], sink) {
          const transaction = parseTransaction(wire);
          const { hash, data } = transaction;
          if (data.value !== 0n || watchers.has(hash) || executor.submit(transaction)) throw internalError();
          watchers.set(hash, sink);
          const cancelExpiry = after(WATCH_SLOTS * slotMs, sink.close);
          return () => {
            cancelExpiry();
            watchers.delete(hash);
          };
        },
      },
    },
  };
}

#!/usr/bin/env node
// Serves a chain recording, such as test/fixtures/chain-a.json, as a read-only Ethereum JSON-RPC
// endpoint on 127.0.0.1. It has no state, so eth_call fails as it does on a pruned node.
// Prints one JSON line when ready: url, chainId, router, fromBlock, head.
//
// Usage: replay-chain.mjs RECORDING.json [--port N] [--traces]

import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { parseArgs } from 'node:util';

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { port: { type: 'string', default: '0' }, traces: { type: 'boolean', default: false } },
});
if (positionals.length !== 1) {
  console.error('Usage: replay-chain.mjs RECORDING.json [--port N] [--traces]');
  process.exit(2);
}

const recording = JSON.parse(readFileSync(positionals[0], 'utf8'));
const { blocks } = recording;
const head = blocks.length - 1;

const quantity = (n) => `0x${n.toString(16)}`;
const rpcError = (code, message) => Object.assign(new Error(message), { code });
const byHash = (hash) => blocks.find(({ block }) => block.hash === hash.toLowerCase());

function height(tag = 'latest') {
  if (tag === 'earliest') return 0;
  return tag.startsWith('0x') ? Number(tag) : head;
}

function blockOf(entry, full) {
  if (!entry) return null;
  return full ? entry.block : { ...entry.block, transactions: entry.block.transactions.map((tx) => tx.hash) };
}

function receiptsOf({ receipts, logs }) {
  return receipts.map((receipt) => ({
    ...receipt,
    logs: logs.filter((log) => log.transactionHash === receipt.transactionHash),
  }));
}

/** A filter position matches anything when it is absent or empty. */
function allows(wanted, actual) {
  const choices = [wanted ?? []].flat();
  return choices.length === 0 || choices.some((choice) => choice === null || choice.toLowerCase() === actual);
}

function blocksOf({ blockHash, fromBlock, toBlock }) {
  if (blockHash) {
    const entry = byHash(blockHash);
    if (!entry) throw rpcError(-32000, 'unknown block');
    return [entry];
  }
  if (height(toBlock) > head) throw rpcError(-32602, 'block range extends beyond current head block');
  return blocks.slice(height(fromBlock), height(toBlock) + 1);
}

const methods = {
  eth_chainId: () => quantity(recording.chainId),
  eth_blockNumber: () => quantity(head),
  eth_getBlockByNumber: (tag, full) => blockOf(blocks[height(tag)], full),
  eth_getBlockByHash: (hash, full) => blockOf(byHash(hash), full),
  eth_getBlockReceipts: (id) => {
    const entry = id.length === 66 ? byHash(id) : blocks[height(id)];
    return entry ? receiptsOf(entry) : null;
  },
  eth_getLogs: (filter) =>
    blocksOf(filter)
      .flatMap((entry) => entry.logs)
      .filter((log) => allows(filter.address, log.address))
      .filter((log) => (filter.topics ?? []).every((wanted, i) => allows(wanted, log.topics[i]))),
  eth_getTransactionByHash: (hash) =>
    blocks.flatMap(({ block }) => block.transactions).find((tx) => tx.hash === hash) ?? null,
  eth_getTransactionReceipt: (hash) =>
    blocks.flatMap(receiptsOf).find((receipt) => receipt.transactionHash === hash) ?? null,
  ...(flags.traces && { debug_traceTransaction: (hash) => recording.traces[hash] ?? null }),
};

function answer({ id, method, params = [] }) {
  try {
    if (!Object.hasOwn(methods, method)) throw rpcError(-32601, `the method ${method} does not exist/is not available`);
    return { jsonrpc: '2.0', id, result: methods[method](...params) };
  } catch (error) {
    return { jsonrpc: '2.0', id, error: { code: error.code ?? -32602, message: error.message } };
  }
}

const server = createServer(async (request, response) => {
  let body;
  try {
    const call = JSON.parse(await text(request));
    body = Array.isArray(call) ? call.map(answer) : answer(call);
  } catch {
    body = { jsonrpc: '2.0', id: null, error: { code: -32700, message: 'parse error' } };
  }
  response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(body));
});

server.listen(Number(flags.port), '127.0.0.1', () => {
  const { chainId, router, routerDeployBlock: fromBlock } = recording;
  console.log(JSON.stringify({ url: `http://127.0.0.1:${server.address().port}`, chainId, router, fromBlock, head }));
});

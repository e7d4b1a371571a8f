import { createServer } from 'node:http';
import { expect, onTestFinished } from 'vitest';
import { WebSocketServer } from 'ws';
import { listen } from '../../runtime/ports.js';
import { hashInjectedTransaction, signedTransactionToWire } from '../../src/protocol/injected-transaction.js';
import { stringifyExactJson } from '../../src/protocol/json.js';
import { feedItemToWire } from '../../src/protocol/message.js';
import { query } from '../support/postgres.js';
import { CODE, randomHex, setUp, USER } from './scripted-chain.js';
import { eventually, start } from './support.js';

const SUBSCRIBE = 'program_subscribeBestState';

/** A Vara.eth node whose feed a test writes, for abandoned proposals and late or lost items. It lasts for one test. */
export async function startScriptedNode(programs) {
  const server = createServer();
  const sockets = new WebSocketServer({ server });
  const subscribers = new Map();
  const pool = new Map();
  let lastId = 2 ** 40;
  const node = {
    url: `ws://127.0.0.1:${await listen(server, { purpose: 'a test node' })}`,
    idlSection: null,
    head: undefined,
    subscribers,
    /** Puts a transaction in the pool, and gives its hash. */
    pool(destination, payload) {
      const data = { destination, payload, value: 0n, referenceBlock: randomHex(), salt: randomHex() };
      pool.set(
        hashInjectedTransaction(data),
        signedTransactionToWire({ data, signature: randomHex(65), address: USER }),
      );
      return hashInjectedTransaction(data);
    },
    /** Sends an item, and gives what a batch needs to commit it. */
    emit(program, messages, { mbHash = randomHex(), state = randomHex() } = {}) {
      const { socket, id } = subscribers.get(program);
      const params = { subscription: id, result: feedItemToWire({ mbHash, newStateHash: state, messages }) };
      socket.send(stringifyExactJson({ jsonrpc: '2.0', method: SUBSCRIBE, params }));
      return { program, state, mbHash };
    },
    cut() {
      subscribers.clear();
      for (const socket of sockets.clients) socket.terminate();
    },
  };
  sockets.on('connection', (socket) => {
    let subscriptions = 0;
    const methods = {
      program_ids: () => programs,
      block_header: () => node.head && [node.head, { height: 1, timestamp: 1, parent_hash: node.head }],
      program_codeId: () => CODE,
      code_readWasmCustomSection: () => node.idlSection,
      injected_getTransactions: (ids) => ids.map((id) => pool.get(id) ?? null),
      [SUBSCRIBE]: (program) =>
        subscriptions++ < 1024 ? subscribers.set(program, { socket, id: ++lastId }) && lastId : undefined,
    };
    socket.on('message', (data) => {
      const { id, method, params } = JSON.parse(String(data));
      const result = methods[method]?.(...params);
      const error = { code: method === SUBSCRIBE ? -32006 : -32601, message: 'refused' };
      socket.send(stringifyExactJson({ jsonrpc: '2.0', id, ...(result === undefined ? { error } : { result }) }));
    });
  });
  onTestFinished(() => {
    node.cut();
    server.close();
  });
  return node;
}

/** As `setUp`, with a node and a running indexer that is watching the program. */
export async function setUpWithFeed(prepare = (_scene) => {}) {
  const scene = await setUp();
  const node = await startScriptedNode([scene.program]);
  const options = { ...scene.options, nodeRpc: [node.url] };
  await prepare({ ...scene, node, options });
  const indexer = await start(options);
  await indexer.waitForBlock(scene.chain.head);
  await eventually(() => expect(indexer.status().feed).toBe('connected'));
  return {
    ...scene,
    node,
    options,
    indexer,
    /** Mines a block and waits until it is stored. */
    async mine(...transactions) {
      await indexer.waitForBlock(scene.chain.mine(...transactions));
      return scene.chain.head;
    },
    /** Sends an item and waits until it is stored. */
    async emit(messages, fields = {}) {
      const item = node.emit(scene.program, messages, fields);
      const stored = () =>
        query(scene.databaseUrl, 'select from vara_eth.stored_executions where mb_hash = $1', [item.mbHash]);
      await eventually(async () => expect(await stored()).toHaveLength(1));
      return item;
    },
  };
}

import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { toHex } from 'viem';
import { vi } from 'vitest';
import { WebSocket } from 'ws';
import {
  hashInjectedTransaction,
  injectedTransactionDigest,
  signedTransactionToWire,
} from '../../src/protocol/injected-transaction.js';
import { parseExactJson, stringifyExactJson } from '../../src/protocol/json.js';
import { clientsOf } from '../support/devnet.js';

export const until = (condition) => vi.waitUntil(condition, { timeout: 60_000, interval: 5 });

/** A bare JSON-RPC client, so that tests see the wire as it is. It ends with the devnet. */
export async function rawNode(devnet) {
  const socket = new WebSocket(devnet.nodeRpc);
  const pending = new Map();
  const notifications = [];
  let lastId = 0;
  socket.on('message', (data) => {
    const message = parseExactJson(String(data));
    if (message.method) notifications.push(message);
    else pending.get(message.id)(message);
  });
  await once(socket, 'open');

  const ask = (method, ...params) =>
    new Promise((resolve) => {
      pending.set(++lastId, resolve);
      socket.send(stringifyExactJson({ jsonrpc: '2.0', id: lastId, method, params }));
    });
  const call = async (method, ...params) => {
    const { result, error } = await ask(method, ...params);
    if (error) throw new Error(`${method}: ${JSON.stringify(error)}`);
    return result;
  };
  const sign = async (destination, payload, { account = devnet.accounts[1], ...fields } = {}) => {
    const [referenceBlock] = await call('block_header');
    const data = { destination, payload, value: 0n, referenceBlock, salt: toHex(randomBytes(32)), ...fields };
    const signature = await account.signMessage({ message: { raw: injectedTransactionDigest(data) } });
    return {
      hash: hashInjectedTransaction(data),
      wire: signedTransactionToWire({ data, signature, address: account.address }),
    };
  };
  const submit = async (...args) => {
    const { hash, wire } = await sign(...args);
    await call('injected_sendTransaction', wire);
    return hash;
  };
  const receipt = (hash) => call('injected_getTransactionReceipt', hash);
  const replyTo = async (hash) => (await until(() => receipt(hash))).data.Promise.reply;
  return {
    socket,
    notifications,
    ask,
    call,
    sign,
    submit,
    receipt,
    replyTo,
    errorOf: async (...args) => (await ask(...args)).error,
    inject: async (...args) => replyTo(await submit(...args)),
    itemsOf: (id) =>
      notifications.filter(({ params }) => params.subscription === id).map(({ params }) => params.result),
    async committedState(program) {
      const stateHash = await clientsOf(devnet).publicClient.call({ to: program, data: '0x701da98e' });
      return call('program_readState', stateHash.data);
    },
  };
}

/** A logger that keeps its lines as `{ message, ...fields }`. */
export function recordingLogger() {
  const lines = [];
  const log = (fields, message) => lines.push({ message, ...fields });
  return { lines, debug() {}, info: log, warn: log, error: log };
}

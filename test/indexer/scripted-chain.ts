// A chain that a test writes block by block, for what no real node can be made to do on cue.

import { randomBytes } from 'node:crypto';
import { encodeAbiParameters, encodeEventTopics, encodeFunctionData, toHex, zeroAddress, zeroHash } from 'viem';
import { mirrorAbi, routerAbi, routerV1Abi, routerV2Abi } from '../../abi/index.js';
import { hashBatch } from '../../src/protocol/batch.js';
import { replyId } from '../../src/protocol/ids.js';
import { ETHEREUM_EVENT_ADDRESS, parseEventFrame } from '../../src/protocol/message.js';
import { rpcError, startEndpoint } from './faults.js';
import { createMigratedDatabase } from './support.js';

export const randomHex = (size = 32) => `0x${randomBytes(size).toString('hex')}`;
export const ROUTER = `0x${'11'.repeat(20)}`;
export const USER = `0x${'22'.repeat(20)}`;
export const CODE = `0x${'33'.repeat(32)}`;

export function log(address, eventName, args) {
  const abi = address === ROUTER ? [...routerAbi, ...routerV2Abi] : mirrorAbi;
  const inputs = abi
    .find((item) => item.name === eventName && item.type === 'event')
    .inputs.filter((input) => !input.indexed);
  const data = encodeAbiParameters(
    inputs,
    inputs.map((input) => args[input.name]),
  );
  return { address, topics: encodeEventTopics({ abi, eventName, args }), data };
}

// Transactions.

export const create = (program, codeId = CODE) => ({
  logs: [log(ROUTER, 'ProgramCreated', { actorId: program, codeId })],
});

export const request = (program, { id = randomHex(), payload = '0x01', value = 0n, callReply = false } = {}) => ({
  id,
  logs: [log(program, 'MessageQueueingRequested', { id, source: USER, payload, value, callReply })],
});

// Messages from a program.

export const send = (destination, payload, fields = {}) => ({
  id: randomHex(),
  destination,
  payload,
  value: 0n,
  replyDetails: null,
  call: false,
  ...fields,
});

export const reply = (to, payload = '0x02', { code = '0x00010000', ...fields } = {}) =>
  send(USER, payload, { id: replyId(to), replyDetails: { to, code }, ...fields });

export const ethereumEvent = (topic = randomHex(), data = '') =>
  send(ETHEREUM_EVENT_ADDRESS, `0x01${topic.slice(2)}${data}`);

function messageLogs(program, message) {
  const { replyDetails, destination, payload, call } = message;
  if (replyDetails)
    return call ? [] : log(program, 'Reply', { ...message, replyTo: replyDetails.to, replyCode: replyDetails.code });
  const frame = destination === ETHEREUM_EVENT_ADDRESS && parseEventFrame(payload);
  return frame ? { address: program, ...frame } : log(program, 'Message', message);
}

/** A `commitBatch` of `{ program, state?, messages?, exited? }`, with the logs that the contracts give for it. */
export function batch(changes, { head = randomHex(), anchor = zeroHash, layout = 'v3', hidden = false } = {}) {
  const transitions = changes.map(({ program, state = randomHex(), messages = [], exited = false }) => ({
    actorId: program,
    newStateHash: state,
    exited,
    inheritor: exited ? USER : zeroAddress,
    valueToReceive: 0n,
    valueToReceiveNegativeSign: false,
    valueClaims: messages
      .filter((message) => [zeroAddress, ETHEREUM_EVENT_ADDRESS].includes(message.destination))
      .map(({ id, destination }) => ({ messageId: id, destination, value: 0n })),
    messages: messages.map((message) => ({
      ...message,
      replyDetails: message.replyDetails ?? { to: zeroHash, code: '0x00000000' },
    })),
  }));
  const committed = {
    blockHash: randomHex(),
    blockTimestamp: 1,
    previousCommittedBatchHash: zeroHash,
    expiry: 16,
    chainCommitment: [{ transitions, head, ...(layout === 'v3' && { lastAdvancedEthBlock: anchor }) }],
    codeCommitments: [],
    rewardsCommitment: [],
    validatorsCommitment: [],
  };
  const hash = hashBatch(committed);
  const logs = transitions.flatMap(({ actorId, newStateHash, valueClaims }, at) => [
    ...(changes[at].messages ?? []).flatMap((message) => messageLogs(actorId, message)),
    ...valueClaims.map((claim) => log(actorId, 'ValueClaimed', { claimedId: claim.messageId, value: 0n })),
    log(actorId, 'StateChanged', { stateHash: newStateHash }),
  ]);
  logs.push(log(ROUTER, layout === 'v3' ? 'MBCommitted' : 'AnnouncesCommitted', { head }));
  if (anchor !== zeroHash) logs.push(log(ROUTER, 'EBCommitted', { ethBlockHash: anchor }));
  logs.push(log(ROUTER, 'BatchCommitted', { hash }));
  const abi = { v1: routerV1Abi, v2: routerV2Abi, v3: routerAbi }[layout];
  const input = encodeFunctionData({ abi, functionName: 'commitBatch', args: [committed, 1, []] });
  return hidden ? { hash, logs, to: USER } : { hash, logs, input };
}

export function createChain({ chainId = 31337 } = {}) {
  const blocks = [];
  const chain = {
    blocks,
    finalized: 0,
    get head() {
      return blocks.length - 1;
    },
    /** Mines one block with these transactions, and gives its number. */
    mine(...transactions) {
      const number = toHex(blocks.length);
      const timestamp = toHex(1_750_000_000 + 12 * blocks.length);
      const block = { number, hash: randomHex(), parentHash: blocks.at(-1)?.hash ?? zeroHash, timestamp, logs: [] };
      block.transactions = transactions.map(({ logs, to = ROUTER, input = '0x' }) => {
        const place = {
          blockNumber: number,
          blockHash: block.hash,
          blockTimestamp: timestamp,
          transactionHash: randomHex(),
        };
        for (const each of logs) block.logs.push({ ...place, logIndex: toHex(block.logs.length), ...each });
        return { hash: place.transactionHash, blockNumber: number, from: USER, to, input };
      });
      return blocks.push(block) - 1;
    },
    skip(count) {
      for (let i = 0; i < count; i++) chain.mine();
      return chain.head;
    },
    /** Removes the last `depth` blocks. */
    rewind: (depth) => blocks.splice(-depth),
    /** Makes every block final. */
    finalize() {
      chain.finalized = chain.head;
    },
    answer({ method, params: [first, second] }) {
      const byHash = (hash) => blocks.find((block) => block.hash === hash);
      const header = (block) =>
        block
          ? { ...block, logs: undefined, transactions: block.transactions.map((tx) => (second ? tx : tx.hash)) }
          : null;
      switch (method) {
        case 'eth_chainId':
          return toHex(chainId);
        case 'eth_getBlockByNumber':
          return header(blocks[{ latest: chain.head, finalized: chain.finalized }[first] ?? Number(first)]);
        case 'eth_getBlockByHash':
          return header(byHash(first));
        case 'eth_getTransactionByHash':
          return blocks.flatMap((block) => block.transactions).find((tx) => tx.hash === first) ?? null;
        case 'eth_getBlockReceipts':
          return [{ logs: (byHash(first) ?? blocks[Number(first)]).logs }];
        case 'eth_getLogs': {
          if (first.blockHash && !byHash(first.blockHash)) throw rpcError(-32000, 'unknown block');
          if (Number(first.toBlock) > chain.head)
            throw rpcError(-32602, 'block range extends beyond current head block');
          const range = first.blockHash
            ? [byHash(first.blockHash)]
            : blocks.slice(Number(first.fromBlock), Number(first.toBlock) + 1);
          const addresses = new Set([first.address].flat());
          return range.flatMap((block) => block.logs).filter((each) => addresses.has(each.address));
        }
        default:
          throw rpcError(-32601, `the method ${method} does not exist/is not available`);
      }
    },
  };
  chain.mine();
  return chain;
}

/** A chain with one program in block 1, its endpoint, an empty database, and the options that join them. */
export async function setUp(hooks = {}) {
  const chain = createChain();
  const program = randomHex(20);
  chain.mine(create(program));
  const endpoint = await startEndpoint(chain.answer, hooks);
  const databaseUrl = await createMigratedDatabase();
  return { chain, program, endpoint, databaseUrl, options: { ethRpc: [endpoint.url], router: ROUTER, databaseUrl } };
}

// Turns the synthetic chain's Router transactions into real `commitBatch` calls.

import { encodeFunctionData, toEventSelector, zeroAddress, zeroHash } from 'viem';
import { routerAbi } from '../../dist/abi/index.js';
import { hashBatch } from '../../dist/src/protocol/batch.js';
import { ETHEREUM_EVENT_ADDRESS, toEventFrame } from '../../dist/src/protocol/message.js';

const [REPLY, MESSAGE, STATE_CHANGED, MB_COMMITTED, BATCH_COMMITTED] = [
  'Reply(bytes,uint128,bytes32,bytes4)',
  'Message(bytes32,address,bytes,uint128)',
  'StateChanged(bytes32)',
  'MBCommitted(bytes32)',
  'BatchCommitted(bytes32)',
].map((signature) => toEventSelector(signature));

function toMessage({ topics, data }, id) {
  const word = (index) => `0x${data.slice(index * 64, index * 64 + 64)}`;
  const payload = () => `0x${data.slice(256, 256 + Number(word(3)) * 2)}`;
  const plain = { id, value: 0n, call: false, replyDetails: { to: zeroHash, code: '0x00000000' } };
  if (topics[0] === REPLY) {
    const replyDetails = { to: word(2), code: topics[1].slice(0, 10) };
    return { ...plain, destination: zeroAddress, payload: payload(), value: BigInt(word(1)), replyDetails };
  }
  if (topics[0] === MESSAGE) {
    return {
      ...plain,
      id: word(0),
      destination: `0x${topics[1].slice(26)}`,
      payload: payload(),
      value: BigInt(word(2)),
    };
  }
  return { ...plain, destination: ETHEREUM_EVENT_ADDRESS, payload: toEventFrame({ topics, data: `0x${data}` }) };
}

/** Gives a transaction the calldata that would have made its Mirror logs, and adds the Router's own. */
export function commitAsBatch(transaction, randomHash) {
  const transitions = [];
  let messages = [];
  for (const log of transaction.logs) {
    if (log.topics[0] !== STATE_CHANGED) {
      messages.push(toMessage(log, randomHash()));
      continue;
    }
    const unchanged = { exited: false, inheritor: zeroAddress, valueToReceive: 0n, valueToReceiveNegativeSign: false };
    transitions.push({ ...unchanged, actorId: log.address, newStateHash: `0x${log.data}`, valueClaims: [], messages });
    messages = [];
  }
  const head = randomHash();
  const batch = {
    blockHash: randomHash(),
    blockTimestamp: 1,
    previousCommittedBatchHash: randomHash(),
    expiry: 16,
    chainCommitment: [{ transitions, head, lastAdvancedEthBlock: zeroHash }],
    codeCommitments: [],
    rewardsCommitment: [],
    validatorsCommitment: [],
  };
  const signatures = [1, 2, 3].map(() => `${randomHash()}${randomHash().slice(2)}1b`);
  transaction.input = encodeFunctionData({ abi: routerAbi, functionName: 'commitBatch', args: [batch, 1, signatures] });
  transaction.logs.push(
    { address: transaction.to, topics: [MB_COMMITTED], data: head.slice(2) },
    { address: transaction.to, topics: [BATCH_COMMITTED], data: hashBatch(batch).slice(2) },
  );
}

import type { Address, Hex } from 'viem';
import { mirrorAbi } from '../../abi/index.js';
import { VaraEthError } from '../errors.js';
import { sleep } from '../waiting.js';
import { checkedChainId, type Endpoint, pollingIntervalOf } from './endpoint.js';
import { EthereumRpcError } from './errors.js';
import { eventsIn, topicsOf } from './events.js';
import { type ChainLog, LogReader, pollLogs } from './log-poller.js';
import { waitForAnswer } from './outcome.js';
import { toEthereumError } from './rpc.js';
import type { TxManager } from './tx-manager.js';
import type { Watch } from './watch.js';

/** A program's reply, as committed to Ethereum. An error reply is a reply too: check `replyCode`. */
export interface Reply {
  /** The id of the message that it answers. */
  replyTo: Hex;
  payload: Hex;
  /** In wei. */
  value: bigint;
  /** Four bytes; the first is zero for success. */
  replyCode: Hex;
  /** Set if the Mirror could not pay out `value`, and still holds it. */
  transferFailed?: true;
  blockNumber: number;
  /** Of the batch that carried it. */
  txHash: Hex;
}

const replyTopics = () =>
  topicsOf(mirrorAbi, 'MessageQueueingRequested', 'Reply', 'ReplyCallFailed', 'ReplyTransferFailed');

const requestIn = (logs: ChainLog[], mirror: Address, messageId: Hex) =>
  eventsIn(logs, mirror, mirrorAbi, 'MessageQueueingRequested').find(({ args }) => args.id === messageId);

/** The reply among whole blocks' logs. Throws if they show that there will never be a `Reply` log. */
function replyIn(logs: ChainLog[], mirror: Address, messageId: Hex): Reply | undefined {
  // Decoding is slow next to this search.
  const related = logs.filter(({ data }) => data.includes(messageId.slice(2)));
  const failedCall = eventsIn(related, mirror, mirrorAbi, 'ReplyCallFailed').some(
    ({ args }) => args.replyTo === messageId,
  );
  if (failedCall || requestIn(related, mirror, messageId)?.args.callReply) {
    throw new VaraEthError(
      'REPLY_NOT_LOGGED',
      `Message ${messageId} was sent with callReply: its reply is a call to the sender, and no log holds it.`,
    );
  }
  const reply = eventsIn(related, mirror, mirrorAbi, 'Reply').find(({ args }) => args.replyTo === messageId);
  if (!reply) return undefined;
  const before = logs.filter((log) => log.blockHash === reply.blockHash && log.logIndex === reply.logIndex - 1);
  const unpaid = eventsIn(before, mirror, mirrorAbi, 'ReplyTransferFailed').length > 0;
  return {
    ...reply.args,
    ...(unpaid && { transferFailed: true }),
    blockNumber: Number(reply.blockNumber),
    txHash: reply.transactionHash,
  };
}

/** Waits for the reply to the message that `tx` sends, whichever id that ends up with. */
export const followReply = (
  endpoint: Endpoint,
  mirror: Address,
  tx: TxManager<typeof mirrorAbi>,
  watch: Watch,
): Promise<Reply> =>
  waitForAnswer(endpoint, tx, watch, (receipt) => {
    const log = tx.eventOf(receipt, 'MessageQueueingRequested');
    return { log, topics: replyTopics(), findAnswer: (logs) => replyIn(logs, mirror, log.args.id) };
  });

/** Looks back from `head` for the reply, as far as the message itself or the Router's first block. */
async function searchPast(endpoint: Endpoint, mirror: Address, messageId: Hex, head: bigint, watch: Watch) {
  const reader = new LogReader(endpoint.publicClient, { addresses: [mirror], topics: replyTopics() });
  const floor = BigInt(endpoint.deployBlock ?? 0);
  for (let to = head; to >= floor; ) {
    watch.signal.throwIfAborted();
    const from = to - reader.span < floor ? floor : to - reader.span + 1n;
    const logs = await reader.readRange(from, to).catch((error) => {
      watch.onError(toEthereumError(error));
      return sleep(pollingIntervalOf(endpoint), watch.signal);
    });
    if (!logs) continue;
    const reply = replyIn(logs, mirror, messageId);
    if (reply || requestIn(logs, mirror, messageId)) return reply;
    to = from - 1n;
  }
  return undefined;
}

/** Without `fromBlock`, the forward search starts this far back, so that it covers a reorg of the newest blocks. */
const RECENT_BLOCKS = 64n;

/** Waits for the reply to a message id. Without `fromBlock`, it searches the past while it watches new blocks. */
export async function findReply(
  endpoint: Endpoint,
  mirror: Address,
  messageId: Hex,
  fromBlock: bigint | undefined,
  watch: Watch,
): Promise<Reply> {
  await checkedChainId(endpoint).catch((error) => {
    if (!(error instanceof EthereumRpcError)) throw error;
  });
  const options = { ...watch, addresses: [mirror], topics: replyTopics(), interval: pollingIntervalOf(endpoint) };
  const searchFrom = async (start: bigint) => {
    const updates = pollLogs(endpoint.publicClient, { ...options, fromBlock: start });
    for (;;) {
      const reply = replyIn((await updates.next()).value.logs, mirror, messageId);
      if (reply) return reply;
    }
  };
  if (fromBlock !== undefined) return searchFrom(fromBlock);

  const { head } = (await pollLogs(endpoint.publicClient, options).next()).value;
  const start = head.number > RECENT_BLOCKS ? head.number - RECENT_BLOCKS : 0n;
  const recent = searchFrom(start);
  const past = searchPast(endpoint, mirror, messageId, head.number, watch);
  return Promise.race([recent, past.then((reply) => reply ?? recent)]);
}

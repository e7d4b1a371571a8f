import type { Address, Hex } from 'viem';
import { mirrorAbi } from '../abi/index.js';
import { OUTCOME_TIMEOUT } from './ethereum/endpoint.js';
import { eventsIn } from './ethereum/events.js';
import type { Reply } from './ethereum/replies.js';
import type { Session } from './injected/session.js';
import { type ReplyInfo, withReplyCode } from './node/program-data.js';
import { argument } from './protocol/check.js';
import type { Reply as ReplyFields } from './protocol/message.js';
import { onAbort, type WaitOptions, withDeadline } from './waiting.js';

/** What to send to a program through its Mirror on Ethereum. */
export interface MirrorMessage {
  destination: Address;
  payload: Hex | Uint8Array;
  /** Ether, in wei. Default 0. */
  value?: bigint | undefined;
}

/** The first word of a reply. From the `node` it is unsigned and may yet change; from `ethereum` it is committed. */
export type EarlyReply = ReplyInfo & ({ source: 'node'; signed: false } | { source: 'ethereum'; signed: true });

/** A message whose Ethereum transaction has been mined. Both waits default to fifteen minutes. */
export interface SentMirrorMessage {
  /** A reorg can change it. `reply()` follows the transaction, and is not misled. */
  messageId: Hex;
  /** Of the Ethereum transaction. */
  txHash: Hex;
  /** The reply as soon as the node's feed shows it, or from Ethereum if the feed missed it. */
  earlyReply(options?: WaitOptions): Promise<EarlyReply>;
  /** The reply as committed to Ethereum. */
  reply(options?: WaitOptions): Promise<Reply>;
}

export async function sendMirrorMessage(
  session: Session,
  message: MirrorMessage,
  options: WaitOptions | undefined,
): Promise<SentMirrorMessage> {
  const { eth, node } = session;
  const program = argument.address(argument.object(message, 'The message').destination, 'destination');
  const follower = session.follower(program);
  // The Ethereum client keeps the deadline, as its errors say what became of the transaction.
  const within = <T>(wait: WaitOptions | undefined, work: (wait: WaitOptions, signal: AbortSignal) => Promise<T>) => {
    const ended = new AbortController();
    const forgets = [wait?.signal, node.closed].map((signal) => onAbort(signal, () => ended.abort(signal?.reason)));
    return work({ timeout: wait?.timeout, signal: ended.signal }, ended.signal).finally(() => {
      for (const forget of forgets) forget();
      ended.abort();
    });
  };

  const listener = await within(options, async (wait, signal) => {
    const startedAt = Date.now();
    const build = Promise.all([eth.mirror(program).sendMessage(message.payload, message.value), follower.hold(signal)]);
    build.catch(() => {});
    const [tx] = await withDeadline(wait, { what: 'the simulation', defaultTimeout: OUTCOME_TIMEOUT }, () => build);
    const timeout = wait.timeout === undefined ? undefined : Math.max(0, wait.timeout - (Date.now() - startedAt));
    return tx.setupReplyListener({ signal, timeout });
  });
  const messageId = listener.message.id;

  /** After a reorg the id can be another sender's, and so can the reply. */
  async function stillHasItsId(): Promise<boolean> {
    const receipt = await eth.publicClient.getTransactionReceipt({ hash: listener.txHash }).catch(() => undefined);
    const requests = eventsIn(receipt?.logs ?? [], program, mirrorAbi, 'MessageQueueingRequested');
    return requests.some(({ args }) => args.id === messageId);
  }

  async function fromNode(signal: AbortSignal): Promise<EarlyReply> {
    void follower.hold(signal);
    const reply = await new Promise<ReplyFields>((resolve) => {
      const look = () => {
        const run = follower.history.findRun(messageId);
        if (run && !run.entry.abandoned) resolve(run.reply);
      };
      look();
      onAbort(signal, follower.onItem(look));
    });
    const leaveItToEthereum = new Promise<never>(() => {});
    return (await stillHasItsId()) ? { ...withReplyCode(reply), source: 'node', signed: false } : leaveItToEthereum;
  }

  async function fromEthereum(wait: WaitOptions): Promise<EarlyReply> {
    const { payload, value, replyCode: code } = await listener.waitForReply(wait);
    return { ...withReplyCode({ payload, value, code }), source: 'ethereum', signed: true };
  }

  return {
    messageId,
    txHash: listener.txHash,
    earlyReply: (wait) => within(wait, (bounded, signal) => Promise.race([fromNode(signal), fromEthereum(bounded)])),
    reply: (wait) => within(wait, listener.waitForReply),
  };
}

import type { Address, Hex } from 'viem';
import { mirrorAbi } from '../abi/index.js';
import { OUTCOME_TIMEOUT } from './ethereum/endpoint.js';
import { eventsIn } from './ethereum/events.js';
import type { Reply } from './ethereum/replies.js';
import { type Watch, watchUntil } from './ethereum/watch.js';
import type { Session } from './injected/session.js';
import { type ReplyInfo, withReplyCode } from './node/program-data.js';
import { argument } from './protocol/check.js';
import type { Reply as ReplyFields } from './protocol/message.js';
import { onAbort, type WaitOptions } from './waiting.js';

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

export const toReplyInfo = ({ payload, value, replyCode: code }: Reply): ReplyInfo =>
  withReplyCode({ payload, value, code });

export async function sendMirrorMessage(
  session: Session,
  message: MirrorMessage,
  options: WaitOptions | undefined,
): Promise<SentMirrorMessage> {
  const { eth, node } = session;
  const program = argument.address(argument.object(message, 'The message').destination, 'destination');
  const follower = session.follower(program);
  const within = <T>(wait: WaitOptions | undefined, what: string, work: (watch: Watch) => Promise<T>, sent?: Hex) => {
    const outstanding = sent && (() => ({ txHash: sent }));
    return watchUntil(wait, { what, defaultTimeout: OUTCOME_TIMEOUT, closed: node.closed, outstanding }, work);
  };

  const listener = await within(options, `the message to ${program} to be mined`, async (watch) => {
    const building = eth.mirror(program).sendMessage(message.payload, message.value);
    const [tx] = await Promise.all([building, follower.hold(watch.signal)]);
    return tx.setupReplyListener(watch);
  });
  const { txHash } = listener;
  const messageId = listener.message.id;

  /** After a reorg the id can be another sender's, and so can the reply. */
  async function stillHasItsId(): Promise<boolean> {
    const receipt = await eth.publicClient.getTransactionReceipt({ hash: txHash }).catch(() => undefined);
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

  async function fromEthereum(watch: Watch): Promise<EarlyReply> {
    return { ...toReplyInfo(await listener.waitForReply(watch)), source: 'ethereum', signed: true };
  }

  const what = `the reply of ${program}`;
  const first = (watch: Watch) => Promise.race([fromNode(watch.signal), fromEthereum(watch)]);
  return {
    messageId,
    txHash,
    earlyReply: (wait) => within(wait, what, first, txHash),
    reply: (wait) => within(wait, what, listener.waitForReply, txHash),
  };
}

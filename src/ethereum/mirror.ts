import type { Address, Hex, Signature } from 'viem';
import { mirrorAbi } from '../../abi/index.js';
import { argument } from '../protocol/check.js';
import type { WaitOptions } from '../waiting.js';
import { ContractClient, type ContractClientParameters } from './contract-client.js';
import { OUTCOME_TIMEOUT } from './endpoint.js';
import { ContractRevertError } from './errors.js';
import type { DecodedLog } from './events.js';
import type { Reply } from './replies.js';
import type { TransactionOptions } from './signers.js';
import { permitArguments } from './signing-contract.js';
import { type ITxManager, noContractAt, type TxManager, type TxManagerWithHelpers } from './tx-manager.js';
import { type Watch, watchUntil } from './watch.js';

type Abi = typeof mirrorAbi;

/** A message that a Mirror has queued for its program. */
export interface QueuedMessage {
  id: Hex;
  source: Address;
  payload: Hex;
  value: bigint;
  callReply: boolean;
}

/** A mined message. A reorg can change its block and id; `waitForReply` follows the transaction, so it is not misled. */
export interface ReplyListener {
  txHash: Hex;
  blockNumber: number;
  message: QueuedMessage;
  /** Default timeout: fifteen minutes. */
  waitForReply(options?: WaitOptions): Promise<Reply>;
}

/** The extras of `sendMessage`. Both wait until the transaction is mined. */
export interface MessageHelpers {
  getMessage(options?: WaitOptions): Promise<QueuedMessage>;
  /** Sends the transaction too, if that has not been done. */
  setupReplyListener(options?: WaitOptions): Promise<ReplyListener>;
}

/** An app that only sends injected transactions never loads this. */
const loadReplies = () => import('./replies.js');

const amount = (value: bigint) => argument.uint(value, 'value', 128);

/** A program's contract on Ethereum. Writes are simulated when they are built, so a revert rejects there. */
export class MirrorClient extends ContractClient<Abi> {
  constructor(parameters: ContractClientParameters) {
    super(mirrorAbi, parameters);
  }

  /** The program's last committed state. */
  stateHash = (): Promise<Hex> => this.read('stateHash');
  /** The number of messages sent through this Mirror. */
  nonce = (): Promise<bigint> => this.read('nonce');
  exited = (): Promise<boolean> => this.read('exited');
  router = (): Promise<Address> => this.read('router');
  inheritor = (): Promise<Address> => this.read('inheritor');
  /** Who may send the first message. */
  initializer = (): Promise<Address> => this.read('initializer');

  /** Sends a message with `value` wei. The first one initialises the program. */
  async sendMessage(
    payload: Hex | Uint8Array,
    value = 0n,
    options?: TransactionOptions,
  ): Promise<TxManagerWithHelpers<MessageHelpers, Abi>> {
    const tx = this.write('sendMessage', [argument.hex(payload, 'payload'), false], {
      ...options,
      value: amount(value),
    });
    return Object.assign(await this.#simulated(tx), {
      getMessage: async (wait?: WaitOptions) => (await tx.findEvent('MessageQueueingRequested', wait)).args,
      setupReplyListener: async (wait?: WaitOptions) => {
        const receipt = await tx.sendAndWaitForReceipt(wait);
        return {
          txHash: receipt.transactionHash,
          blockNumber: Number(receipt.blockNumber),
          message: tx.eventOf(receipt, 'MessageQueueingRequested').args,
          waitForReply: (replyWait?: WaitOptions) => this.#replyTo(tx, replyWait),
        };
      },
    });
  }

  /**
   * Waits for the reply to a message id, or finds one that has already come. `fromBlock` shortens the search.
   * A message sent with `callReply` has no reply log, and rejects with `REPLY_NOT_LOGGED`. Default timeout: fifteen minutes.
   */
  waitForReply(messageId: Hex, fromBlock?: bigint | number, options?: WaitOptions): Promise<Reply>;
  waitForReply(messageId: Hex, options: WaitOptions): Promise<Reply>;
  async waitForReply(messageId: Hex, from?: bigint | number | WaitOptions, options?: WaitOptions): Promise<Reply> {
    if (typeof from === 'object' && from !== null) return this.waitForReply(messageId, undefined, from);
    const id = argument.hash(messageId, 'messageId');
    const fromBlock = from === undefined ? undefined : argument.uint(from, 'fromBlock', 64);
    const advice = () =>
      'It may still come. Ethereum logs no reply to callReply, nor one without value to an injected transaction.';
    const subject = {
      what: `the reply to ${id}`,
      defaultTimeout: OUTCOME_TIMEOUT,
      advice,
      closed: this.endpoint.closed?.(),
    };
    return watchUntil(options, subject, async (watch) =>
      (await loadReplies()).findReply(this.endpoint, this.address, id, fromBlock, watch),
    );
  }

  /** Answers a message in the sender's mailbox. For any other id the validators do nothing, and `value` is lost. */
  async sendReply(
    repliedTo: Hex,
    payload: Hex | Uint8Array,
    value = 0n,
    options?: TransactionOptions,
  ): Promise<
    TxManagerWithHelpers<{ getEvent(options?: WaitOptions): Promise<DecodedLog<Abi, 'ReplyQueueingRequested'>> }, Abi>
  > {
    const args = [argument.hash(repliedTo, 'repliedTo'), argument.hex(payload, 'payload')] as const;
    const tx = await this.#simulated(this.write('sendReply', args, { ...options, value: amount(value) }));
    return Object.assign(tx, { getEvent: (wait?: WaitOptions) => tx.findEvent('ReplyQueueingRequested', wait) });
  }

  /** Asks for the value of a message in the sender's mailbox. */
  async claimValue(
    claimedId: Hex,
    options?: TransactionOptions,
  ): Promise<
    TxManagerWithHelpers<
      { getValueClaimingRequestedEvent(options?: WaitOptions): Promise<{ claimedId: Hex; source: Address }> },
      Abi
    >
  > {
    const tx = await this.#simulated(this.write('claimValue', [argument.hash(claimedId, 'claimedId')], options));
    return Object.assign(tx, {
      getValueClaimingRequestedEvent: async (wait?: WaitOptions) =>
        (await tx.findEvent('ValueClaimingRequested', wait)).args,
    });
  }

  /** Pays wVARA for the program's execution. Approve the Mirror, not the Router, first. */
  async executableBalanceTopUp(value: bigint, options?: TransactionOptions): Promise<ITxManager<Abi>> {
    return this.#simulated(this.write('executableBalanceTopUp', [amount(value)], options));
  }

  /** The same with a permit, whose spender is the Mirror. */
  async executableBalanceTopUpWithPermit(
    value: bigint,
    deadline: bigint,
    signature: Hex | Signature,
    options?: TransactionOptions,
  ): Promise<ITxManager<Abi>> {
    return this.#simulated(
      this.write('executableBalanceTopUpWithPermit', [amount(value), ...permitArguments(deadline, signature)], options),
    );
  }

  /** Pays the ether left in an exited program's Mirror to its inheritor. */
  async transferLockedValueToInheritor(options?: TransactionOptions): Promise<ITxManager<Abi>> {
    return this.#simulated(this.write('transferLockedValueToInheritor', [], options));
  }

  /** Calls `listener` with each newly committed state hash. Returns what stops it. */
  watchStateChangedEvent(listener: (stateHash: Hex) => void, onError?: (error: unknown) => void): () => void {
    return this.watch('StateChanged', ({ args }) => listener(args.stateHash), onError);
  }

  async #simulated(tx: TxManager<Abi>): Promise<TxManager<Abi>> {
    // A plain account or a smart wallet would take any call, and the ether with it. Neither has a state hash.
    const [isMirror, simulation] = await Promise.allSettled([this.stateHash(), tx.estimateGas()]);
    if (isMirror.status === 'rejected') {
      throw isMirror.reason instanceof ContractRevertError ? noContractAt(this.address) : isMirror.reason;
    }
    if (simulation.status === 'rejected') throw simulation.reason;
    return tx;
  }

  #replyTo(tx: TxManager<Abi>, options: WaitOptions | undefined): Promise<Reply> {
    const follow = async (watch: Watch) => (await loadReplies()).followReply(this.endpoint, this.address, tx, watch);
    return tx.wait(options, `the reply of ${this.address}`, follow, OUTCOME_TIMEOUT);
  }
}

/** A client for the Mirror at `address`, which is also the program's id. */
export const getMirrorClient = (parameters: ContractClientParameters): MirrorClient => new MirrorClient(parameters);

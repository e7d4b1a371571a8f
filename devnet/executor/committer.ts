import { type Address, encodeFunctionData, type Hex, HttpRequestError } from 'viem';
import { routerAbi } from '../../abi/router.js';
import type { Logger } from '../../runtime/logger.js';
import { BoundedMap } from '../../src/bounded-map.js';
import { messageOf } from '../../src/errors.js';
import {
  batchDigest,
  type CodeCommitment,
  hashBatch,
  SIGNATURE_TYPES,
  type ValidatorsCommitment,
} from '../../src/protocol/batch.js';
import { ZERO_HASH } from '../../src/protocol/bytes.js';
import type { ChainClient } from '../chain/client.js';
import type { ChainFollower } from '../chain/follower.js';
import type { Codes } from './codes.js';
import type { Executor } from './executor.js';
import { mergeBlocks } from './merge.js';
import { quorumOf } from './receipts.js';

const EXPIRY_BLOCKS = 16;
/** With nothing to commit, the anchor is still committed once it is this far ahead. */
const CHECKPOINT_BLOCKS = 500;
/** Committed MBs are kept for this many Ethereum blocks, to be committed again after a reorg. */
const REORG_HORIZON_BLOCKS = 256;
const REMEMBERED_BATCHES = 4 * REORG_HORIZON_BLOCKS;

/** How far the Router has got once a batch has landed. */
interface Progress {
  mbHeight: number;
  anchorNumber: number;
  timestamp: number;
}

export interface CommitterOptions {
  client: ChainClient;
  chain: ChainFollower;
  executor: Executor;
  codes: Codes;
  router: Address;
  genesisTimestamp: number;
  logger: Logger;
}

/** Signs and submits batches. It starts from what the chain's head shows, so a lost batch is simply made again. */
export class Committer {
  /** By batch hash. A snapshot saves it. */
  progress = new BoundedMap<Hex, Progress>(REMEMBERED_BATCHES);
  readonly #options: CommitterOptions;
  #lastComplaint: string | undefined;

  constructor(options: CommitterOptions) {
    this.#options = options;
  }

  /** Submits a batch for the next block if there is anything to commit. Gives the transaction's hash. */
  async commit(election?: Required<ValidatorsCommitment>): Promise<Hex | undefined> {
    const { client, chain, executor, router } = this.#options;
    const { head } = chain;
    const codeCommitments = await this.#verdicts();
    const { state } = executor;
    const before = this.#progressAt(head.ledger.batchHash);
    const settled = this.#progressAt(chain.at(head.number - REORG_HORIZON_BLOCKS)?.ledger.batchHash ?? ZERO_HASH);
    state.mbs = state.mbs.filter((mb) => mb.height > settled.mbHeight);
    const { last, transitions } = mergeBlocks(state.mbs.filter((mb) => mb.height > before.mbHeight));
    const covered =
      last && (transitions.length > 0 || last.anchor.number > before.anchorNumber + CHECKPOINT_BLOCKS)
        ? last
        : undefined;
    if (!covered && codeCommitments.length === 0 && !election) return undefined;

    const quorum = quorumOf(state.signers);
    if (!quorum) return this.#complain(`fewer than ${state.signers.set.threshold} validators are online`);
    // anvil may give the next block the head's timestamp, and a batch's must be below that of its block.
    const timestamp = Math.max(before.timestamp, head.timestamp - 1);
    const batch = {
      blockHash: head.hash,
      blockTimestamp: timestamp,
      previousCommittedBatchHash: head.ledger.batchHash,
      expiry: EXPIRY_BLOCKS,
      chainCommitment: covered ? [{ transitions, head: covered.hash, lastAdvancedEthBlock: covered.anchor.hash }] : [],
      codeCommitments,
      rewardsCommitment: [],
      validatorsCommitment: election ? [election] : [],
    };
    const hash = hashBatch(batch);
    const signature = state.signers.set.signFrost(batchDigest(router, hash), quorum);
    const data = encodeFunctionData({
      abi: routerAbi,
      functionName: 'commitBatch',
      args: [batch, SIGNATURE_TYPES.frost, [signature]],
    });

    // Renewed, so that batches which never land cannot push it out.
    this.progress.set(head.ledger.batchHash, before);
    for (const { actorId, newStateHash } of transitions) state.states.keepCommitted(actorId, newStateHash);
    const txHash = await client.send(router, data).catch((error) => {
      // A lost anvil is not the batch's fault, and is what stopping looks like.
      if (error instanceof HttpRequestError) throw error;
      return this.#complain(messageOf(error));
    });
    if (!txHash) return undefined;
    const reached = covered && { mbHeight: covered.height, anchorNumber: covered.anchor.number };
    this.progress.set(hash, { ...before, ...reached, timestamp });
    this.#lastComplaint = undefined;
    return txHash;
  }

  async #verdicts(): Promise<CodeCommitment[]> {
    const { chain, codes } = this.#options;
    const verdicts: CodeCommitment[] = [];
    for (const [id, txHash] of chain.head.ledger.requestedCodes) {
      const valid = await codes.verdict(id, txHash);
      if (valid !== null) verdicts.push({ id, valid });
    }
    return verdicts;
  }

  #progressAt(batchHash: Hex): Progress {
    return this.progress.get(batchHash) ?? { mbHeight: 0, anchorNumber: 0, timestamp: this.#options.genesisTimestamp };
  }

  #complain(reason: string): undefined {
    if (reason !== this.#lastComplaint) {
      this.#options.logger.warn({ reason }, 'A batch cannot land; it is tried again with every block');
    }
    this.#lastComplaint = reason;
  }
}

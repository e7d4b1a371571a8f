import type { Address, Hex } from 'viem';
import type { EthereumClient } from '../ethereum/client.js';
import type { ReceiptPolicy } from '../networks.js';
import { argument } from '../protocol/check.js';
import type { Point } from '../protocol/curve.js';
import type { Receipt } from '../protocol/receipt.js';
import { type Attestation, ReceiptVerificationError, verifyReceipt } from '../protocol/verify-receipt.js';
import { Cached } from './cached.js';

/** Whose word counts, as of one Ethereum block. */
interface Authorities {
  current: Address[];
  /** Of the era before this one. */
  previous: Address[];
  groupKey: Point | undefined;
  /** `until` is by the local clock. */
  previousKey: { key: Point; until: number } | undefined;
}

/** Bounds how long a retired set can go unnoticed. A new set is noticed at its first receipt. */
const CACHE_BLOCKS = 25;
const MIN_CACHE_MS = 5000;

const CURED_BY_A_FRESH_SET = ['RECEIPT_UNKNOWN_SIGNER', 'RECEIPT_BAD_THRESHOLD_SIGNATURE', 'RECEIPT_NO_GROUP_KEY'];

function checkPolicy(policy: ReceiptPolicy): void {
  const { require: required, groupKey } = argument.object(policy, 'receipts');
  if (required !== 'validator' && required !== 'threshold') {
    argument.fail('receipts.require', "'validator' or 'threshold'", required);
  }
  if (groupKey === 'router' || (groupKey === undefined && required === 'validator')) return;
  const { x, y } = (groupKey ?? {}) as Partial<Point>;
  if (typeof x !== 'bigint' || typeof y !== 'bigint') {
    argument.fail('receipts.groupKey', "'router' or { x, y } as bigints", groupKey);
  }
}

/** Verifies receipts against the Router's validators, which it caches and reads again on a miss. */
export class ReceiptVerifier {
  readonly #eth: EthereumClient;
  readonly #policy: ReceiptPolicy;
  readonly #authorities: Cached<Authorities>;

  constructor(eth: EthereumClient, policy: ReceiptPolicy = { require: 'validator' }) {
    checkPolicy(policy);
    this.#eth = eth;
    this.#policy = { ...policy };
    this.#authorities = new Cached(
      () => this.#read(),
      () => Math.max(MIN_CACHE_MS, CACHE_BLOCKS * eth.blockTimeMs),
    );
  }

  /** Fills the cache, so that a failing Ethereum endpoint shows before anything is sent. */
  async prepare(): Promise<void> {
    await this.#authorities.get();
  }

  /** Without `sender`, a threshold signature cannot be checked. */
  async verify(receipt: Receipt, txHash: Hex, sender: Address | undefined): Promise<Attestation> {
    const check = ({ current, previous, groupKey, previousKey }: Authorities) =>
      verifyReceipt({
        receipt,
        txHash,
        validators: [...current, ...previous],
        // No network threshold-signs a purge, which is one validator's view in any case.
        require: receipt.kind === 'purged' ? 'validator' : this.#policy.require,
        threshold: groupKey &&
          sender && {
            groupKey,
            previousGroupKey: previousKey && Date.now() < previousKey.until ? previousKey.key : undefined,
            chainId: this.#eth.chainId,
            router: this.#eth.router.address,
            sender,
          },
      });
    try {
      return check(await this.#authorities.get());
    } catch (error) {
      if (!(error instanceof ReceiptVerificationError && CURED_BY_A_FRESH_SET.includes(error.code))) throw error;
      return check(await this.#authorities.refresh());
    }
  }

  async #read(): Promise<Authorities> {
    await this.#eth.waitForInitialization();
    const { router } = this.#eth;
    const { groupKey } = this.#policy;
    const readsKey = groupKey === 'router';
    const [current, key, head, view] = await Promise.all([
      router.validators(),
      readsKey ? router.validatorsAggregatedPublicKey() : groupKey,
      this.#eth.getBlock('latest'),
      // Its layout has changed over time. Without it, only the current era's signers count.
      router.storageView().catch(() => undefined),
    ]);
    const authorities = { current: [...current], previous: [], groupKey: key, previousKey: undefined };
    if (!view) return authorities;

    const { validators0: a, validators1: b } = view.validationSettings;
    const [older, newer] = a.useFromTimestamp < b.useFromTimestamp ? [a, b] : [b, a];
    const sinceRotation = head.timestamp - newer.useFromTimestamp;
    // A newer set that is only elected has overwritten the previous one.
    if (sinceRotation < 0n || sinceRotation >= view.timelines.era) return authorities;
    const until = Date.now() + 1000 * Number(view.timelines.validationDelay - sinceRotation);
    const previousKey = readsKey ? { key: older.aggregatedPublicKey, until } : undefined;
    return { ...authorities, previous: [...older.list], previousKey };
  }
}

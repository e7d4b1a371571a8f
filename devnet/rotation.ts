import { VaraEthError } from '../src/errors.js';
import { allOnline } from './executor/receipts.js';
import { TIMELINES } from './genesis.js';
import type { Stack } from './stack.js';
import { createValidatorSet } from './validators.js';

/** Seconds that an election needs before its era ends. */
const MARGIN = 60;

/** Has the sitting validators elect `count` new ones, and moves the chain on to the era in which those rule. */
export async function rotateValidators(
  { chain, client, committer, executor, genesis, miner }: Stack,
  count: number,
): Promise<void> {
  const reach = async (timestamp: number) => {
    if (chain.head.timestamp >= timestamp) return;
    await client.anvil('evm_setNextBlockTimestamp', timestamp);
    await miner.mine();
  };
  // The head may be old, and only a new block tells the chain's time.
  await miner.nextBlock();
  const era = Math.floor((chain.head.timestamp + MARGIN - genesis.timestamp) / TIMELINES.era) + 1;
  const start = genesis.timestamp + era * TIMELINES.era;
  await reach(start - TIMELINES.election + 1);

  const set = createValidatorSet(count);
  const before = chain.head.number;
  const hash = await committer.commit({
    hasAggregatedPublicKey: true,
    aggregatedPublicKey: set.groupKey,
    verifiableSecretSharingCommitment: set.vssCommitment,
    validators: set.addresses,
    eraIndex: BigInt(era),
  });
  if (hash) await miner.mine(hash);
  const requests = chain.after(before).flatMap((block) => block.requests);
  if (!requests.some((request) => request.eventName === 'ValidatorsCommittedForEra')) {
    throw new VaraEthError(
      'DEVNET_ROTATION_FAILED',
      'The election was not committed. Bring two thirds of the sitting validators online; the log has the reason.',
    );
  }
  // One second in, so that the next batch is dated in the new era.
  await reach(start + 1);
  executor.state.signers = allOnline(set);
}

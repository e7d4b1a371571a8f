import { type Hex, numberToHex, type RpcBlock } from 'viem';
import { InvalidArgumentError } from '../src/errors.js';
import { cloneState } from './executor/executor.js';
import type { Stack } from './stack.js';

/** Saves anvil and the executor together. Gives a function that returns to them, as often as it is called. */
export async function takeSnapshot({ chain, client, committer, executor, miner }: Stack): Promise<() => Promise<void>> {
  await miner.sync();
  let anvilId = await client.anvil<Hex>('evm_snapshot');
  const { head } = chain;
  const restoreChain = chain.save();
  const state = cloneState(executor.state);
  const progress = committer.progress.clone();

  return async () => {
    await miner.sync();
    // anvil would try all the same, and be left without a head.
    const block = await client.anvil<RpcBlock | null>('eth_getBlockByNumber', numberToHex(head.number), false);
    if (block?.hash !== head.hash) {
      throw new InvalidArgumentError(
        `This snapshot is lost: a reorg removed its block, ${head.number}. After a snapshot, mine at least as many blocks as a reorg replaces.`,
      );
    }
    if (!(await client.anvil('evm_revert', anvilId))) {
      throw new InvalidArgumentError('anvil no longer has this snapshot. Do not mix evm_revert with revert().');
    }
    await client.anvil('anvil_dropAllTransactions');
    // anvil uses a snapshot up.
    anvilId = await client.anvil<Hex>('evm_snapshot');
    restoreChain();
    executor.state = cloneState(state);
    committer.progress = progress.clone();
    await miner.sync();
    executor.schedule();
  };
}

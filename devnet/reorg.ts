import type { Hex, RpcBlock } from 'viem';
import { InvalidArgumentError } from '../src/errors.js';
import type { EthBlock } from './chain/follower.js';
import { TIMELINES } from './genesis.js';
import { checkInteger } from './options.js';
import type { Stack } from './stack.js';

/** Options of `Devnet.reorg`. */
export interface ReorgOptions {
  /** Send the users' transactions again afterwards, as a real pool would. Default false: they are lost. */
  resend?: boolean | undefined;
}

async function userTransactions({ client, operator }: Stack, blocks: EthBlock[]): Promise<Hex[]> {
  const raw: Hex[] = [];
  for (const { hash } of blocks) {
    const { transactions } = await client.anvil<RpcBlock<'latest', true>>('eth_getBlockByHash', hash, true);
    for (const transaction of transactions) {
      if (transaction.from !== operator.toLowerCase())
        raw.push(await client.anvil('eth_getRawTransactionByHash', transaction.hash));
    }
  }
  return raw;
}

const refusal = (depth: number, what: string, cure = 'Mine more blocks first.') =>
  new InvalidArgumentError(`A reorg of depth ${depth} would remove ${what}. ${cure}`);

function checkReorg({ chain, executor, genesis, settings }: Stack, depth: number): void {
  checkInteger(depth, 'The depth of a reorg, which cannot pass finalityDepth,', 1, settings.finalityDepth);
  const base = chain.at(chain.head.number - depth);
  if (!base || base.number < genesis.lastBlock) throw refusal(depth, "the devnet's own set-up");
  const eraOf = (block: EthBlock) => Math.floor((block.timestamp - genesis.timestamp) / TIMELINES.era);
  const hasRotated = chain
    .after(base.number - 1)
    .some(({ requests }) => requests.some((each) => each.eventName === 'ValidatorsCommittedForEra'));
  if (hasRotated && eraOf(base) !== eraOf(chain.head)) throw refusal(depth, 'a rotation of the validators');
  if (
    chain.after(base.number).some((block) => block.number <= executor.state.anchor.number && block.requests.length > 0)
  ) {
    throw refusal(
      depth,
      'requests that have already run, which stalls the network',
      `Start the devnet with a quarantine of at least ${depth - 1}.`,
    );
  }
}

/** Replaces the last `depth` blocks with as many empty ones. */
export async function reorg(stack: Stack, depth: number, { resend = false }: ReorgOptions): Promise<void> {
  const { chain, client, miner } = stack;
  await miner.sync();
  checkReorg(stack, depth);
  const transactions = resend ? await userTransactions(stack, chain.after(chain.head.number - depth)) : [];
  await client.anvil('anvil_reorg', depth, []).catch((cause) => {
    if (cause.details !== 'Required data unavailable') throw cause;
    throw refusal(depth, 'blocks whose state anvil dropped during a long run that was then reverted');
  });
  for (const raw of transactions) await client.anvil('eth_sendRawTransaction', raw);
  await miner.sync();
}

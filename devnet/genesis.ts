import { type Address, encodeFunctionData, type Hex, numberToHex, type RpcBlock } from 'viem';
import { wrappedVaraAbi } from '../abi/wrapped-vara.js';
import type { ChainClient } from './chain/client.js';
import { deployContracts } from './contracts/deploy.js';
import type { ValidatorSet } from './validators.js';

/** In seconds. Eras are short because a rotation moves the chain's clock on to the next one. */
export const TIMELINES = { era: 600, election: 300, validationDelay: 20 } as const;

/** 1,000,000 wVARA, which the owner has from the start. */
const ACCOUNT_FUNDS = 10n ** 18n;
const FAUCET_FUNDS = 2n ** 192n;

export interface Genesis {
  router: Address;
  wrappedVara: Address;
  deployBlock: number;
  timestamp: number;
  /** The last block of the set-up. */
  lastBlock: number;
}

interface Parties {
  /** The first owns the contracts. */
  users: readonly Address[];
  operator: Address;
  validators: ValidatorSet;
}

/** Deploys the contracts on a fresh anvil and hands out wVARA. Leaves anvil mining only on request. */
export async function createGenesis(
  rpcUrl: string,
  client: ChainClient,
  { users, operator, validators }: Parties,
): Promise<Genesis> {
  const { addresses, groupKey, vssCommitment } = validators;
  const deployment = await deployContracts({
    rpcUrl,
    validators: addresses,
    groupKey,
    vssCommitment,
    timelines: TIMELINES,
  });

  await client.anvil('evm_setAutomine', false);
  const [owner, ...others] = users;
  const mint = (to: Address, amount: bigint) => {
    const data = encodeFunctionData({ abi: wrappedVaraAbi, functionName: 'mint', args: [to, amount] });
    return client.anvil<Hex>('eth_sendTransaction', {
      from: owner,
      to: deployment.wrappedVara,
      data,
      gas: numberToHex(200_000),
    });
  };
  for (const user of others) await mint(user, ACCOUNT_FUNDS);
  await mint(operator, FAUCET_FUNDS);
  // No batch can land in the second of the genesis.
  await client.anvil('evm_increaseTime', 1);
  await client.anvil('evm_mine');

  const block = await client.anvil<RpcBlock>('eth_getBlockByNumber', numberToHex(deployment.deployBlock), false);
  return {
    ...deployment,
    timestamp: Number(block.timestamp),
    lastBlock: Number(await client.anvil('eth_blockNumber')),
  };
}

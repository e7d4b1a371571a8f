import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import {
  type Abi,
  type Address,
  createClient,
  encodeDeployData,
  encodeFunctionData,
  getContractAddress,
  type Hex,
  http,
  numberToHex,
  parseAbi,
  zeroAddress,
} from 'viem';
import { routerAbi, wrappedVaraAbi } from '../../abi/index.js';
import { VaraEthError } from '../../src/errors.js';
import type { Point } from '../../src/protocol/curve.js';

/** What only the devnet's Router has. Anyone can ask for a code's validation with no blob and no fee. */
export const devnetRouterAbi = parseAbi(['function registerCode(bytes32 codeId)', 'error RewardsNotSupported()']);

/** In seconds. `validationDelay` must be under a tenth of `era - election`. */
export interface Timelines {
  era: number | bigint;
  election: number | bigint;
  validationDelay: number | bigint;
}

const DEFAULT_TIMELINES = { era: 86_400, election: 7_200, validationDelay: 300 } satisfies Timelines;

export interface DeployContractsOptions {
  /** Of a fresh anvil that mines a block for each transaction. */
  rpcUrl: string;
  validators: readonly Address[];
  groupKey: Point;
  vssCommitment: Hex;
  timelines?: Timelines | undefined;
}

export interface Deployment {
  router: Address;
  wrappedVara: Address;
  /** The Router's genesis block. */
  deployBlock: number;
}

type ContractName = 'Router' | 'Mirror' | 'WrappedVara' | 'ERC1967Proxy';

export function readArtifact(name: ContractName): { abi: Abi; bytecode: Hex } {
  const path = createRequire(import.meta.url).resolve(`#artifacts/contracts/${name}.json`);
  return JSON.parse(readFileSync(path, 'utf8'));
}

const creationOf = (name: ContractName, ...args: unknown[]) => encodeDeployData({ ...readArtifact(name), args });

/** anvil answers this one with the receipt. */
interface SendTransactionSync {
  Method: 'eth_sendTransactionSync';
  Parameters: [object];
  ReturnType: { status: Hex; blockNumber: Hex };
}

/** Enough for the largest contract. Giving it saves a simulation of each transaction. */
const GAS = numberToHex(12_000_000);

/** Deploys from anvil's first account, which becomes the owner, in the order that gives the usual local addresses. */
export async function deployContracts(options: DeployContractsOptions): Promise<Deployment> {
  const { rpcUrl, validators, groupKey, vssCommitment, timelines = DEFAULT_TIMELINES } = options;
  const client = createClient({ transport: http(rpcUrl, { retryCount: 0, timeout: 60_000 }) });
  const [owner] = await client.request({ method: 'eth_accounts' });
  const from = owner as Address;
  const addressAt = (nonce: bigint) => getContractAddress({ from, nonce }).toLowerCase() as Address;
  const wrappedVara = addressAt(1n);
  const router = addressAt(3n);

  async function send(step: string, nonce: number, data: Hex, to?: Address): Promise<number> {
    const receipt = await client.request<SendTransactionSync>({
      method: 'eth_sendTransactionSync',
      params: [{ from, to, data, nonce: numberToHex(nonce), gas: GAS }],
    });
    if (receipt.status === '0x1') return Number(receipt.blockNumber);
    throw new VaraEthError('DEPLOYMENT_FAILED', `The devnet's contracts could not be deployed: ${step} reverted.`);
  }

  const initializeToken = encodeFunctionData({ abi: wrappedVaraAbi, functionName: 'initialize', args: [from] });
  const initializeRouter = encodeFunctionData({
    abi: routerAbi,
    functionName: 'initialize',
    args: [
      from,
      addressAt(4n),
      wrappedVara,
      zeroAddress,
      BigInt(timelines.era),
      BigInt(timelines.election),
      BigInt(timelines.validationDelay),
      groupKey,
      vssCommitment,
      validators,
    ],
  });
  await send('creating wVARA', 0, creationOf('WrappedVara'));
  await send('initialising wVARA', 1, creationOf('ERC1967Proxy', addressAt(0n), initializeToken));
  await send('creating the Router', 2, creationOf('Router'));
  const deployBlock = await send(
    'initialising the Router (check the timelines and the group key)',
    3,
    creationOf('ERC1967Proxy', addressAt(2n), initializeRouter),
  );
  await send('creating the Mirror', 4, creationOf('Mirror', router));
  const lookUp = encodeFunctionData({ abi: routerAbi, functionName: 'lookupGenesisHash' });
  await send('looking up the genesis hash', 5, lookUp, router);
  return { router, wrappedVara, deployBlock };
}

import type { Address } from 'viem';
import type { PrivateKeyAccount } from 'viem/accounts';
import type { Logger } from '../runtime/logger.js';
import { authorityOf } from '../runtime/ports.js';
import { DEVNET_CHAIN_ID } from '../src/networks.js';
import { developmentAccounts } from './accounts.js';
import { type Anvil, startAnvil } from './anvil.js';
import { BLOCK_GAS_LIMIT, type ChainClient, createChainClient } from './chain/client.js';
import { ChainFollower } from './chain/follower.js';
import { Codes } from './executor/codes.js';
import { Committer } from './executor/committer.js';
import { Executor } from './executor/executor.js';
import type { Execution } from './executor/handle-message.js';
import { allOnline } from './executor/receipts.js';
import { createGenesis, type Genesis } from './genesis.js';
import { Miner } from './miner.js';
import type { Settings } from './options.js';
import { chainMethods } from './rpc/chain-methods.js';
import { injectedApi } from './rpc/injected-methods.js';
import { programApi } from './rpc/program-methods.js';
import { startRpcServer } from './rpc/server.js';
import { createValidatorSet } from './validators.js';

const USER_ACCOUNTS = 10;

/** The running parts of a devnet. */
export interface Stack {
  settings: Settings;
  anvil: Anvil;
  nodeRpc: string;
  accounts: PrivateKeyAccount[];
  /** The devnet's own account: it submits batches and holds the faucet's tokens. */
  operator: Address;
  genesis: Genesis;
  client: ChainClient;
  chain: ChainFollower;
  codes: Codes;
  executor: Executor;
  committer: Committer;
  miner: Miner;
  stop(): Promise<void>;
}

function logExecution(
  logger: Logger,
  { program, messageId, entry, outcome, error, gasBurned, debug }: Execution,
): void {
  for (const text of debug) logger.info({ program, messageId, text }, 'A program wrote');
  if (error && entry === 'init') {
    logger.warn({ program, reason: error.reason }, "A program's init failed, which ends it for good");
  }
  logger.debug({ program, messageId, entry, outcome, reason: error?.reason, gasBurned }, 'A message ran');
}

async function startOn(anvil: Anvil, settings: Settings): Promise<Stack> {
  const { logger, host, mining, quarantine, blockTimeMs } = settings;
  const accounts = developmentAccounts(USER_ACCOUNTS + 1);
  const operator = (accounts.pop() as PrivateKeyAccount).address;
  const client = createChainClient(anvil.url, operator);
  const validators = createValidatorSet(settings.validators);
  const users = accounts.map((account) => account.address);
  const genesis = await createGenesis(anvil.url, client, { users, operator, validators });
  if (mining === 'auto') await client.anvil('evm_setAutomine', true);

  const { router } = genesis;
  const chain = new ChainFollower(client, router);
  await chain.sync();
  const codes = new Codes(client, settings.lenient, logger);
  const executor = new Executor({
    chain,
    codes,
    quarantine,
    signers: allOnline(validators),
    thresholdReceipts: settings.receipts === 'frost',
    network: { chainId: DEVNET_CHAIN_ID, router },
    logger,
  });
  executor.on('execution', (execution) => logExecution(logger, execution));
  executor.on('error', (error) => logger.error({ error }, 'The executor failed to compute a block'));
  executor.onHead();
  const committer = new Committer({
    client,
    chain,
    executor,
    codes,
    router,
    genesisTimestamp: genesis.timestamp,
    logger,
  });

  const programs = programApi(executor);
  const injected = injectedApi(executor, blockTimeMs);
  const api = {
    methods: { ...chainMethods(chain, codes, router), ...programs.methods, ...injected.methods },
    subscriptions: { ...programs.subscriptions, ...injected.subscriptions },
  };
  const server = await startRpcServer(api, { ...settings, port: settings.nodePort });
  const miner = new Miner({ ethRpc: anvil.url, mining, blockTimeMs, client, chain, executor, committer, logger });
  miner.start();
  void anvil.crashed.then(() => {
    miner.stop();
    logger.error({}, 'anvil has stopped, so there are no more blocks');
  });

  const stop = async () => {
    miner.stop();
    await Promise.all([server.stop(), anvil.stop()]);
    executor.stop();
  };
  const nodeRpc = `ws://${authorityOf(host, server.port)}`;
  return {
    settings,
    anvil,
    nodeRpc,
    accounts,
    operator,
    genesis,
    client,
    chain,
    codes,
    executor,
    committer,
    miner,
    stop,
  };
}

/** Each state that anvil keeps has its own copy of every block hash, so a chain that grows unattended keeps few. */
const keptStates = ({ mining, finalityDepth }: Settings) => (mining === 'manual' ? 512 : finalityDepth + 60);

export async function startStack(settings: Settings): Promise<Stack> {
  const flags = {
    accounts: USER_ACCOUNTS + 1,
    'gas-limit': BLOCK_GAS_LIMIT,
    // In memory only: by default anvil writes older states to the user's home folder.
    'prune-history': keptStates(settings),
  };
  const anvil = await startAnvil({
    host: settings.host,
    port: settings.ethPort,
    slotsPerEpoch: settings.finalityDepth / 2,
    args: [...Object.entries(flags).map(([name, value]) => `--${name}=${value}`), '--no-request-size-limit'],
  });
  try {
    return await startOn(anvil, settings);
  } catch (error) {
    await anvil.stop();
    throw error;
  }
}

import { createPublicClient, type Hex, http } from 'viem';
import { type PrivateKeyAccount, privateKeyToAccount } from 'viem/accounts';
import { developmentAccounts } from '../../devnet/accounts.js';
import { readTextFile } from '../../runtime/text-file.js';
import type { VaraEthClient } from '../../src/client.js';
import { connect } from '../../src/connect.js';
import { InvalidArgumentError } from '../../src/errors.js';
import { ask } from '../../src/ethereum/rpc.js';
import { local, mainnet, type Network } from '../../src/networks.js';
import { findRunningDev } from '../workspace.js';
import { type ConnectionFlags, NETWORKS } from './options.js';

const KEY_VARIABLE = 'VARA_ETH_PRIVATE_KEY';
const MAX_KEY_FILE_BYTES = 1024;

async function resolveNetwork({ network: name, ethRpc, nodeRpc, router }: ConnectionFlags): Promise<Network> {
  const given = { ...(ethRpc && { ethRpc }), ...(nodeRpc && { nodeRpc }), ...(router && { router }) };
  if (ethRpc?.some((url) => !/^https?:\/\//i.test(url))) {
    throw new InvalidArgumentError('--eth-rpc takes an http or https URL.');
  }
  if (name) return { ...NETWORKS[name], ...given };
  if (ethRpc?.[0] && nodeRpc && router) {
    const chainId = await ask(createPublicClient({ transport: http(ethRpc[0]) }).getChainId());
    const { blockTimeMs } = chainId === local.chainId ? local : mainnet;
    return {
      name: 'custom',
      chainId,
      router,
      deployBlock: 0,
      ethRpc,
      nodeRpc,
      blockTimeMs,
      receipts: { require: 'validator' },
    };
  }
  if (Object.keys(given).length > 0) {
    throw new InvalidArgumentError(
      'Give all of --eth-rpc, --node-rpc and --router, or --network for the rest. Their VARA_ETH_ variables count too.',
    );
  }
  const dev = findRunningDev();
  if (dev) return dev.network;
  throw new InvalidArgumentError(
    'Which network? Start "vara-eth-kit dev", or give --network, or all of --eth-rpc, --node-rpc and --router.',
  );
}

function resolveAccount({ keyFile }: ConnectionFlags, { chainId }: Network): PrivateKeyAccount | undefined {
  if (keyFile && /^(0x)?[\da-f]{64}$/i.test(keyFile.trim())) {
    throw new InvalidArgumentError(
      `--key-file takes a path, and this looks like a key. Put the key in a file or in ${KEY_VARIABLE}.`,
    );
  }
  const text = (keyFile ? readTextFile(keyFile, MAX_KEY_FILE_BYTES) : process.env[KEY_VARIABLE])?.trim();
  if (!keyFile && !text) return chainId === local.chainId ? developmentAccounts(1)[0] : undefined;
  try {
    return privateKeyToAccount(`0x${text?.replace(/^0x/i, '')}` as Hex);
  } catch {
    // The cause would quote the key.
    throw new InvalidArgumentError(
      `${keyFile ?? KEY_VARIABLE} must hold one private key: 64 hex digits, with or without 0x.`,
    );
  }
}

/** Connects as the flags say, runs `work`, and disconnects. */
export async function withClient(
  flags: ConnectionFlags,
  { signs }: { signs: boolean },
  work: (api: VaraEthClient) => Promise<void>,
): Promise<void> {
  const network = await resolveNetwork(flags);
  const account = resolveAccount(flags, network);
  if (signs && !account) throw new InvalidArgumentError(`This needs a key. Set ${KEY_VARIABLE}, or give --key-file.`);
  const api = await connect({ network, account, timeout: flags.timeout });
  try {
    await work(api);
  } finally {
    await api.disconnect();
  }
}

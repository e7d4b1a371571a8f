import {
  type Account,
  createPublicClient,
  createWalletClient,
  custom,
  fallback,
  type HttpTransport,
  http,
  type PublicClient,
  type Transport,
  type WalletClient,
} from 'viem';
import { VaraEthClient } from './client.js';
import { InvalidArgumentError } from './errors.js';
import { EthereumClient } from './ethereum/client.js';
import { accountToSigner, type ITransactionSigner, walletClientToSigner } from './ethereum/signers.js';
import type { UploadOptions } from './ethereum/upload.js';
import type { Network } from './networks.js';
import { createProvider, type NodeOptions } from './node/failover-provider.js';
import type { IVaraEthProvider } from './node/provider.js';
import { argument } from './protocol/check.js';
import type { WaitOptions } from './waiting.js';

/** Who signs: one of these, or none for a client that only reads. */
type Identity =
  | {
      /** A viem account, such as from `privateKeyToAccount`. */ account?: Account | undefined;
      walletClient?: undefined;
      signer?: undefined;
    }
  | {
      /** A viem wallet client, such as over a browser's wallet. */ walletClient?: WalletClient | undefined;
      account?: undefined;
      signer?: undefined;
    }
  | {
      /** Any other signer, such as a `DynamicSigner`. */ signer?: ITransactionSigner | undefined;
      account?: undefined;
      walletClient?: undefined;
    };

/** Options of `connect`. `timeout` and `signal` bound connecting alone. */
export type ConnectOptions = Identity &
  NodeOptions &
  UploadOptions &
  WaitOptions & {
    /** A preset, a devnet's `network`, or your own. */
    network: Network;
    /** Used in place of the network's `ethRpc`. */
    publicClient?: PublicClient | undefined;
    /** Used in place of the network's `nodeRpc`. */
    provider?: IVaraEthProvider | undefined;
  };

function createTransports({ ethRpc }: Network): HttpTransport[] {
  const urls = typeof ethRpc === 'string' ? [ethRpc] : argument.array(ethRpc, 'network.ethRpc');
  if (urls.length === 0 || !urls.every((url) => /^https?:\/\//i.test(String(url)))) {
    throw new InvalidArgumentError(
      'network.ethRpc must list one or more http:// or https:// URLs. For another transport, give a publicClient.',
    );
  }
  return urls.map((url) => http(url as string));
}

function createEthereumReader(network: Network): PublicClient {
  const transports = createTransports(network);
  return createPublicClient({ transport: (transports.length === 1 && transports[0]) || fallback(transports) });
}

/** An endpoint that holds the key gives each copy of a request a new nonce, so none is repeated or passed on. */
function createSendingTransport({ network, publicClient }: ConnectOptions): Transport {
  if (!publicClient) return createTransports(network)[0] as Transport;
  return custom({ request: (request) => publicClient.request(request, { retryCount: 0 }) });
}

function createSigner(options: ConnectOptions, publicClient: PublicClient) {
  const { account, walletClient, signer } = options;
  if ([account, walletClient, signer].filter((given) => given !== undefined).length > 1) {
    throw new InvalidArgumentError('Give only one of account, walletClient and signer.');
  }
  if (walletClient !== undefined) return walletClientToSigner(walletClient);
  if (account === undefined) return signer;
  if (account?.type === 'local') return accountToSigner(account, publicClient);
  if (account?.type === 'json-rpc') {
    return walletClientToSigner(createWalletClient({ account, transport: createSendingTransport(options) }));
  }
  // The value is not quoted, as it may well be a private key.
  throw new InvalidArgumentError('account must be a viem account with a key, such as privateKeyToAccount(key) gives.');
}

/** Connects to a network's node and to Ethereum, and checks that the Ethereum endpoint serves the right chain. */
export async function connect(options: ConnectOptions): Promise<VaraEthClient> {
  const { network } = options ?? {};
  argument.object(network, 'network (a preset such as hoodi, or the network of a devnet)');
  const { router, deployBlock, blockTimeMs } = network;
  const chainId = Number(argument.uint(network.chainId, 'network.chainId', 53));
  argument.object(network.receipts, 'network.receipts');
  const { requestTimeout, heartbeatInterval, kzg, sidecar, maxFeePerBlobGasMultiplier } = options;

  const publicClient = options.publicClient ?? createEthereumReader(network);
  const signer = createSigner(options, publicClient);
  const provider = options.provider ?? createProvider(network.nodeRpc, { requestTimeout, heartbeatInterval });
  const settings = { chainId, deployBlock, blockTimeMs, kzg, sidecar, maxFeePerBlobGasMultiplier };
  try {
    const eth = new EthereumClient(publicClient, router, signer, settings);
    return await new VaraEthClient(network, provider, eth).start(options);
  } catch (error) {
    if (!options.provider) await provider.disconnect();
    throw error;
  }
}

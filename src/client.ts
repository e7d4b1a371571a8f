import { VaraEthApi } from './api.js';
import type { EthereumClient } from './ethereum/client.js';
import type { Network } from './networks.js';
import type { IVaraEthProvider } from './node/provider.js';

/** What `connect` gives: the api, tied to one network. */
export class VaraEthClient extends VaraEthApi {
  readonly network: Network;

  /** @internal */
  constructor(network: Network, provider: IVaraEthProvider, ethClient: EthereumClient) {
    super(provider, ethClient, { receipts: network.receipts });
    this.network = network;
  }
}

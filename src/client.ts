import type { Address, Hex } from 'viem';
import { VaraEthApi } from './api.js';
import type { EthereumClient } from './ethereum/client.js';
import type { Network } from './networks.js';
import type { IVaraEthProvider } from './node/provider.js';
import type { DeployOptions } from './program/deploy.js';
import { createProgram } from './program/program.js';
import type { Program } from './program/types.js';
import type { Idl } from './sails/parse-idl.js';
import type { IdlShape } from './sails/shape.js';
import type { WaitOptions } from './waiting.js';

/** What `connect` gives: the api, tied to one network, with typed programs on top. */
export class VaraEthClient extends VaraEthApi {
  readonly network: Network;

  /** @internal */
  constructor(network: Network, provider: IVaraEthProvider, ethClient: EthereumClient) {
    super(provider, ethClient, { receipts: network.receipts });
    this.network = network;
  }

  /** The program at `address`. Give the `idl` that `vara-eth-kit codegen` wrote to have it typed. Asks nothing yet. */
  program<Shape extends IdlShape = IdlShape>(address: Address, idl: Idl<Shape> | string): Program<Shape> {
    return createProgram(this, address, idl as Idl | string) as Program<Shape>;
  }

  /** Uploads the code unless it is validated already, then creates, funds and initialises a program. */
  async deploy<Shape extends IdlShape = IdlShape>(options: DeployOptions<Shape>): Promise<Program<Shape>> {
    const { deploy } = await import('./program/deploy.js');
    return (await deploy(this, options as DeployOptions)) as Program<Shape>;
  }

  /** Adds wVARA base units to a program's executable balance. Gives the Ethereum transaction's hash once it is mined. */
  async topUp(program: Address, amount: bigint, options?: WaitOptions): Promise<Hex> {
    const { topUp } = await import('./program/funding.js');
    return topUp(this, program, amount, options);
  }
}

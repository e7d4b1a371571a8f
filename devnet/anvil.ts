import { createRequire } from 'node:module';
import { type Child, startChild } from '../runtime/child.js';
import { MissingDependencyError } from '../runtime/errors.js';
import { authorityOf, findPort, LOOPBACK } from '../runtime/ports.js';
import { DEVNET_CHAIN_ID } from '../src/networks.js';

export interface AnvilOptions {
  host?: string | undefined;
  /** Default 0, a free one. */
  port?: number | undefined;
  /** anvil's `finalized` tag is two epochs behind the head. Default 2. */
  slotsPerEpoch?: number | undefined;
  /** Further flags. */
  args?: string[];
}

export interface Anvil extends Pick<Child, 'crashed' | 'stop'> {
  url: string;
}

/** The binary itself: the package's `bin` is a Node wrapper, which would cost start-up time and hide the pid. */
function locateAnvil(): string {
  const architecture = process.arch === 'x64' ? 'amd64' : process.arch;
  const file = process.platform === 'win32' ? 'anvil.exe' : 'anvil';
  try {
    const wrapper = createRequire(import.meta.url).resolve('@foundry-rs/anvil/package.json');
    return createRequire(wrapper).resolve(`@foundry-rs/anvil-${process.platform}-${architecture}/bin/${file}`);
  } catch (cause) {
    throw new MissingDependencyError('@foundry-rs/anvil', 'The devnet', { cause });
  }
}

/** Starts an empty chain that mines a block for each transaction. */
export async function startAnvil(options: AnvilOptions = {}): Promise<Anvil> {
  const { host = LOOPBACK, port = 0, slotsPerEpoch = 2, args = [] } = options;
  const binary = locateAnvil();
  await findPort({ host, port, purpose: 'the Ethereum RPC' });
  const flags = { host, port, 'chain-id': DEVNET_CHAIN_ID, 'slots-in-an-epoch': slotsPerEpoch };
  const { match, crashed, stop } = await startChild(
    binary,
    [...Object.entries(flags).flatMap(([name, value]) => [`--${name}`, String(value)]), ...args],
    { name: 'anvil', ready: /Listening on \S+:(\d+)\s/ },
  );
  return { url: `http://${authorityOf(host, Number(match?.[1]))}`, crashed, stop };
}

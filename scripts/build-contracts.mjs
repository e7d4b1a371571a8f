// Compiles the devnet's Solidity into one JSON file of ABI and bytecode per contract.

import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const require = createRequire(import.meta.url);

const CONTRACTS = {
  Router: 'devnet/contracts/Router.sol',
  Mirror: 'devnet/contracts/Mirror.sol',
  WrappedVara: 'devnet/contracts/WrappedVara.sol',
  ERC1967Proxy: '@openzeppelin/contracts/proxy/ERC1967/ERC1967Proxy.sol',
};

const readSource = (path) => readFileSync(require.resolve(path.startsWith('@') ? path : `../${path}`), 'utf8');

/** Takes contract names with their files, and gives each name's `{ abi, bytecode }`. */
export async function compileContracts(files) {
  const { default: solc } = await import('solc');
  const eachContract = (toEntry) =>
    Object.fromEntries(Object.entries(files).map(([name, path]) => toEntry(name, path)));
  const input = {
    language: 'Solidity',
    sources: eachContract((_name, path) => [path, { content: readSource(path) }]),
    settings: {
      evmVersion: 'cancun',
      // Without the optimizer the Router is over the size limit.
      optimizer: { enabled: true, runs: 200 },
      outputSelection: eachContract((name, path) => [path, { [name]: ['abi', 'evm.bytecode.object'] }]),
    },
  };
  const output = JSON.parse(
    solc.compile(JSON.stringify(input), { import: (path) => ({ contents: readSource(path) }) }),
  );
  const errors = (output.errors ?? []).filter(({ severity }) => severity === 'error');
  if (errors.length > 0) throw new Error(errors.map(({ formattedMessage }) => formattedMessage).join('\n'));
  return eachContract((name, path) => {
    const { abi, evm } = output.contracts[path][name];
    return [name, { abi, bytecode: `0x${evm.bytecode.object}` }];
  });
}

export async function build(outDirectory) {
  mkdirSync(outDirectory, { recursive: true });
  for (const [name, artifact] of Object.entries(await compileContracts(CONTRACTS))) {
    writeFileSync(join(outDirectory, `${name}.json`), JSON.stringify(artifact));
  }
}

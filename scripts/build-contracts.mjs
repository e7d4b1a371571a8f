// Compiles the devnet's Solidity into one JSON file of ABI and bytecode per contract.

import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const require = createRequire(import.meta.url);

const SOURCES = {
  Router: 'Router.sol',
  Mirror: 'Mirror.sol',
  WrappedVara: 'WrappedVara.sol',
  ERC1967Proxy: '@openzeppelin/contracts/proxy/ERC1967/ERC1967Proxy.sol',
};

const readSource = (path) =>
  readFileSync(
    path.startsWith('@') ? require.resolve(path) : new URL(`../devnet/contracts/${path}`, import.meta.url),
    'utf8',
  );

export async function buildContracts(outDirectory) {
  const { default: solc } = await import('solc');
  const contracts = Object.entries(SOURCES);
  const input = {
    language: 'Solidity',
    sources: Object.fromEntries(contracts.map(([, path]) => [path, { content: readSource(path) }])),
    settings: {
      evmVersion: 'cancun',
      // Without the optimizer the Router is over the size limit.
      optimizer: { enabled: true, runs: 200 },
      outputSelection: Object.fromEntries(
        contracts.map(([name, path]) => [path, { [name]: ['abi', 'evm.bytecode.object'] }]),
      ),
    },
  };
  const output = JSON.parse(
    solc.compile(JSON.stringify(input), { import: (path) => ({ contents: readSource(path) }) }),
  );
  const errors = (output.errors ?? []).filter(({ severity }) => severity === 'error');
  if (errors.length > 0) throw new Error(errors.map(({ formattedMessage }) => formattedMessage).join('\n'));

  mkdirSync(outDirectory, { recursive: true });
  for (const [name, path] of contracts) {
    const { abi, evm } = output.contracts[path][name];
    writeFileSync(join(outDirectory, `${name}.json`), JSON.stringify({ abi, bytecode: `0x${evm.bytecode.object}` }));
  }
}

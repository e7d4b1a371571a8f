import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const { exports } = JSON.parse(readFileSync(new URL('package.json', import.meta.url), 'utf8'));

// Examples import the package by name; under test that name means the sources.
const alias = Object.entries<{ default?: string }>(exports)
  .filter(([, target]) => target.default)
  .map(([path, target]) => ({
    find: new RegExp(`^vara-eth-kit${path.slice(1)}$`),
    replacement: fileURLToPath(new URL(`${target.default}`.replace('dist/', '').replace(/js$/, 'ts'), import.meta.url)),
  }));

export default defineConfig({
  resolve: { alias },
  test: {
    include: ['test/**/*.test.ts', 'examples/**/*.test.ts'],
    // Unbundled, viem's 1,200 files take over a second to load, in every test file.
    deps: {
      optimizer: {
        ssr: { enabled: true, include: ['viem', 'viem/accounts', 'viem/actions', 'viem/chains', 'viem/utils'] },
      },
    },
    globalSetup: 'test/support/global-setup.ts',
    // Tests mostly wait on anvil and Postgres, so two files at a time pay off even on two cores.
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});

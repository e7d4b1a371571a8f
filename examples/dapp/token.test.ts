// A dApp's own test suite: one devnet, one deployment, and a snapshot to start each test from.

import { connect, type Program, type VaraEthClient } from 'vara-eth-kit';
import { type Devnet, loadExample, startDevnet } from 'vara-eth-kit/devnet';
import { afterAll, beforeAll, beforeEach, expect, test, vi } from 'vitest';
import { idl, type Program as Token } from './token.js';

const friend = '0x00000000000000000000000000000000000000aa';
let devnet: Devnet;
let api: VaraEthClient;
let token: Program<Token>;
let deployed: number;

beforeAll(async () => {
  devnet = await startDevnet();
  api = await connect({ network: devnet.network, account: devnet.accounts[0] });
  const { wasm } = loadExample('token');
  // Spares `deploy` the blob upload, which takes seconds.
  await devnet.registerCode(wasm);
  token = await api.deploy({ wasm, idl, init: ['Init', 'Gold', 'GLD', 12] });
  deployed = await devnet.snapshot();
}, 60_000);

beforeEach(() => devnet.revert(deployed));

afterAll(async () => {
  await api.disconnect();
  await devnet.stop();
});

test('a transfer is pre-confirmed at once, and final in seconds', async () => {
  const sent = await token.vft.transfer(friend, 5n);
  expect(sent.result).toBe(true);
  expect(sent.attestation).toEqual({ kind: 'threshold' });
  expect(await token.vft.balanceOf(friend)).toBe(5n);
  expect((await sent.finalized()).blockNumber).toBeGreaterThan(0n);
}, 60_000);

test('each test starts from the snapshot, and hears its events', async () => {
  const values: bigint[] = [];
  const stop = token.on('Transfer', (event) => values.push(event.args.value));
  await token.vft.transfer(friend, 7n);
  await vi.waitFor(() => expect(values).toEqual([7n]), 30_000);
  stop();
  expect(await token.vft.balanceOf(friend)).toBe(7n);
}, 60_000);

test('nobody can send more than they have', async () => {
  await expect(token.vft.transfer(friend, 10n ** 30n)).rejects.toMatchObject({ code: 'PROGRAM_PANICKED' });
}, 60_000);

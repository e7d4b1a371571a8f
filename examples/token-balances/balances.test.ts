import fc from 'fast-check';
import { connect } from 'vara-eth-kit';
import { loadExample } from 'vara-eth-kit/devnet';
import { startHandlerTest } from 'vara-eth-kit/indexer';
import { expect, onTestFinished, test, vi } from 'vitest';
import { recordingLogger, start } from '../../test/indexer/support.js';
import { deployProgram, sendThroughMirror, startTestDevnet } from '../../test/support/devnet.js';
import { createDatabase, query } from '../../test/support/postgres.js';
import { idl } from './token.js';
import config, { handlers, tokens } from './vara-eth.config.js';

test('a transfer moves a balance', async () => {
  const { db, emit, stop } = await startHandlerTest(handlers);
  onTestFinished(stop);
  const [nobody, first, second] = ['00', '11', '22'].map((byte) => `0x${byte.repeat(20)}` as const);

  await emit(tokens, 'Transfer', { from: nobody, to: first, value: 10n });
  await emit(tokens, 'Transfer', { from: first, to: second, value: 3n });

  expect(await db.selectFrom('balances').select(['holder', 'balance']).orderBy('holder').execute()).toEqual([
    { holder: first, balance: '7' },
    { holder: second, balance: '3' },
  ]);
});

test("after random transfers by both paths and reorgs, the balances are the program's own", async () => {
  const devnet = await startTestDevnet({ mining: 'manual', quarantine: 1, receipts: 'ecdsa' });
  const { network } = devnet;
  const databaseUrl = await createDatabase();
  const logger = recordingLogger();
  const indexer = await start({ network, databaseUrl, config, logger });
  const initPayload = idl.encodeConstructor('Init', ['Gold', 'GLD', 12]);
  const address = await deployProgram(devnet, { wasm: loadExample('token').wasm, initPayload });
  const mine = async () => indexer.waitForBlock((await devnet.nextBlock()).number);
  await mine();
  await vi.waitUntil(() => indexer.status().feed === 'connected', 60_000);

  const accounts = devnet.accounts.slice(0, 3);
  const apis = await Promise.all(accounts.map((account) => connect({ network, account })));
  onTestFinished(() => Promise.all(apis.map((api) => api.disconnect())));
  const programs = apis.map((api) => api.program(address, idl));
  for (const account of accounts.slice(1)) await programs[0].vft.transfer(account.address, 10n ** 20n);

  const holder = fc.nat(accounts.length - 1);
  const transfers = fc.record({ from: holder, to: holder, value: fc.bigInt(1n, 10n ** 18n), injected: fc.boolean() });
  for (const [index, { from, to, value, injected }] of fc.sample(transfers, { seed: 1, numRuns: 24 }).entries()) {
    const args = [accounts[to].address, value] as const;
    if (injected) await programs[from].vft.transfer(...args);
    else await sendThroughMirror(devnet, address, idl.encodeCall('Vft', 'Transfer', args), { account: accounts[from] });
    if (index % 8 !== 7) continue;
    // The reorg takes back a batch that the handler has seen, and a request that is then lost for good.
    await mine();
    await mine();
    await programs[from].vft.transfer(accounts[(from + 1) % accounts.length].address, value);
    await mine();
    await sendThroughMirror(devnet, address, idl.encodeCall('Vft', 'Transfer', args), { account: accounts[from] });
    await devnet.reorg(2);
  }
  for (let block = 0; block < 4; block++) await mine();

  const expected = {};
  for (const { address: owner } of accounts)
    expected[owner.toLowerCase()] = String(await programs[0].vft.balanceOf(owner));
  const rows = await query(databaseUrl, 'select holder, balance from vara_eth_app.balances where token = $1', [
    address,
  ]);
  expect(Object.fromEntries(rows.map((row) => [row.holder, row.balance]))).toEqual(expected);

  const evidence = await query(databaseUrl, 'select distinct evidence from vara_eth.program_events order by 1');
  expect(evidence).toEqual([{ evidence: 'ethereum' }, { evidence: 'node' }]);
  expect(logger.lines.join()).toContain("Undid the handlers' writes");
});

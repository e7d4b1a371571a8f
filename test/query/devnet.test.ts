import { expect, onTestFinished, test } from 'vitest';
import { loadExample } from '../../devnet/index.js';
import { openReader } from '../../indexer/index.js';
import { connect } from '../../src/index.js';
import { parseIdl } from '../../src/sails/index.js';
import { eventually, start } from '../indexer/support.js';
import { deployProgram, mineUntilReply, sendThroughMirror, startTestDevnet } from '../support/devnet.js';
import { createDatabase, query } from '../support/postgres.js';
import { DOCUMENTED_SQL, withVariables } from './documented-sql.js';

test('queries and followers see what a token did on the devnet', async () => {
  const devnet = await startTestDevnet({ mining: 'manual', quarantine: 2, receipts: 'ecdsa' });
  const { network, accounts } = devnet;
  const [user, friend] = accounts.map((account) => account.address.toLowerCase());
  const { wasm, idl: text } = loadExample('token');
  const idl = parseIdl(text);
  const program = await deployProgram(devnet, { wasm, initPayload: null });
  const databaseUrl = await createDatabase();
  const indexer = await start({ network, databaseUrl, config: { programs: [{ address: program, idl: text }] } });
  const reader = await openReader({ databaseUrl });
  onTestFinished(reader.close);
  await eventually(async () => expect((await reader.programs()).data).toHaveLength(1));
  await eventually(() => expect(indexer.status().feed).toBe('connected'));
  const send = async (payload) => mineUntilReply(devnet, program, await sendThroughMirror(devnet, program, payload));
  await send(idl.encodeConstructor('Init', ['Gold', 'GLD', 12]));

  const api = await connect({ network, account: accounts[0] });
  onTestFinished(() => api.disconnect());
  const token = await api.program(program, idl);
  const transfers = reader.followEvents({ args: { to: accounts[1].address } }, { after: 0 });
  await token.vft.transfer(friend, 10n ** 23n + 1n);
  const seen = [(await transfers.next()).value];
  await send(idl.encodeCall('Vft', 'Transfer', [friend, 10n ** 30n]));
  for (let block = 0; block < 8; block++) await devnet.nextBlock();
  while (seen.at(-1).status !== 'finalized') seen.push((await transfers.next()).value);
  expect(seen[0]).toMatchObject({
    type: 'new',
    status: 'preconfirmed',
    data: { args: { value: `${10n ** 23n + 1n}` } },
  });
  expect(new Set(seen.map((change) => change.data.position)).size).toBe(1);

  const run = (heading) => query(databaseUrl, withVariables(DOCUMENTED_SQL[heading], { program, user }));
  const balanceOf = async (holder) => ({ holder, balance: String(await token.vft.balanceOf(holder)) });
  expect(await run('Token holders')).toEqual([await balanceOf(user), await balanceOf(friend)]);
  await eventually(async () => expect(await run('Failed messages with their panic text')).toHaveLength(1));
  expect((await reader.messages({ failed: true, sender: user })).data).toMatchObject([
    { origin: 'mirror', method: 'Transfer', error: expect.stringMatching(/balance/i) },
  ]);

  const approvals = reader.followMessages({ method: 'Approve' }, { after: 0 });
  const id = await sendThroughMirror(devnet, program, idl.encodeCall('Vft', 'Approve', [friend, 1n]));
  const { data } = (await approvals.next()).value;
  expect(data).toMatchObject({ id, status: 'committed', replyCode: null });
  await devnet.reorg(1, { resend: false });
  expect((await approvals.next()).value).toMatchObject({ type: 'withdrawn', data });
  expect((await reader.messages({ id })).data).toEqual([]);
});

import { beforeAll, expect, test } from 'vitest';
import { DOCUMENTED_SQL, withVariables } from './documented-sql.js';
import { addressOf, createHistory, hashOf, MAX_U128, PROGRAMS, txOf, USERS } from './history.js';

const OTHER_ROWS = 5000;
const [user, friend] = USERS;
const variables = { program: PROGRAMS[0], user };
const supply = 10n ** 30n;

let history;
beforeAll(async () => {
  history = await createHistory();
  const transfer = (from, to, value, fields = {}) =>
    history.event({ args: { from, to, value: `${value}` }, ...fields });
  transfer(addressOf('0', 0), user, supply, { block: 2, status: 'finalized' });
  transfer(user, friend, 7);
  transfer(friend, user, 2, { block: null });
  transfer(friend, user, 3, { block: null, status: 'dropped' });
  history.message({ source: user, args: { value: '7' } });
  history.message({ source: friend, reply: { error: 'Insufficient balance' } });
  history.message({ source: user, method: 'Mint', reply: null });
  history.message({ source: user, block: null, status: 'dropped', reply: { error: 'Abandoned' } });
  for (const fields of [{ value: MAX_U128 }, { value: '0' }, { value: '5', block: null }]) {
    history.output({ destination: user, ...fields });
  }
  const { id, position } = history.output({ destination: user, value: '9' });
  const place = { position, block_number: 2, log_index: 0, tx_hash: txOf(2) };
  history.queue('claims', { ...place, program: PROGRAMS[0], message_id: id, value: '9', failed: false });

  // Newer rows of others, which a scan would have to wade through.
  for (let n = 0; n < OTHER_ROWS; n++) {
    const other = { program: addressOf('e', n % 50), block: 3 + (n >> 2), status: 'finalized' };
    const someone = addressOf('d', n % 500);
    history.event({ ...other, args: { from: someone, to: someone, value: '1' } });
    history.message({ ...other, source: someone, id: hashOf('e', n) });
  }
  await history.commit();
  await history.pool.query('vacuum analyze');
});

const EXPECTED = {
  "A program's events": [{ status: 'preconfirmed' }, { args: { value: '7' } }, { args: { value: `${supply}` } }],
  'Events with an argument value': [{ sender: friend, value: '2' }, { value: `${supply}` }],
  "A user's messages with results": [
    { method: 'Mint', result: null },
    { method: 'Transfer', args: { value: '7' }, result: true, error: null },
  ],
  'Failed messages with their panic text': [
    { source: friend, reply_code: '0x01000300', error: 'Insufficient balance' },
  ],
  'Unclaimed value': [{ value: MAX_U128 }],
  'Token holders': [
    { holder: user, balance: `${supply - 7n}` },
    { holder: friend, balance: '7' },
  ],
};

const nodesOf = (plan) => [plan, ...(plan.Plans ?? []).flatMap(nodesOf)];
const rowsRead = (node) => (node['Actual Rows'] + (node['Rows Removed by Filter'] ?? 0)) * node['Actual Loops'];

test.each(Object.entries(DOCUMENTED_SQL))('%s: right rows, found by index', async (heading, documented) => {
  const text = withVariables(documented, variables);
  expect((await history.pool.query(text)).rows).toMatchObject(EXPECTED[heading]);
  const { rows } = await history.pool.query(`explain (analyze, format json) ${text}`);
  const scans = nodesOf(rows[0]['QUERY PLAN'][0].Plan).filter((node) => node['Relation Name']?.startsWith('stored_'));
  expect(scans).not.toEqual([]);
  expect(scans.filter((scan) => rowsRead(scan) > OTHER_ROWS / 100)).toEqual([]);
});

test('the manual has each of these queries', () => {
  expect(Object.keys(DOCUMENTED_SQL)).toEqual(Object.keys(EXPECTED));
});

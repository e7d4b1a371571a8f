import { beforeAll, expect, test } from 'vitest';
import { runCli, startCli } from '../support/cli.js';
import { createHistory, MAX_U128, MAX_U256, PROGRAMS, timeOf, USERS } from './history.js';

const HOSTILE = '=1+1;@SUM(A1),"x"\n\u001b[2J\u202e';

let history;
let env;
beforeAll(async () => {
  history = await createHistory();
  env = { VARA_ETH_DATABASE_URL: history.databaseUrl };
  for (let n = 0; n < 1200; n++) history.event({ block: 2, args: { n } });
  history.event({ program: PROGRAMS[1], args: { to: USERS[1], value: MAX_U256, memo: HOSTILE } });
  history.message({ value: MAX_U128, args: { memo: HOSTILE }, reply: { error: HOSTILE } });
  await history.commit();
});

const events = (...args) => runCli(['events', ...args], { env });
const jsonLines = (text) =>
  text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
const cellsOf = (line) =>
  [...line.matchAll(/(?:^|,)(?:"((?:[^"]|"")*)"|([^,]*))/g)].map(
    ([, quoted, bare]) => bare ?? quoted.replaceAll('""', '"'),
  );

test('a table has exact amounts and no control characters', async () => {
  const { stdout } = await events('--recipient', USERS[1], '--arg', `to=${USERS[1]}`, '--arg', `value=${MAX_U256}`);
  const [header, row, ...rest] = stdout.split('\n');
  expect(header.split(/ +/)).toEqual(['TIME', 'BLOCK', 'STATUS', 'PROGRAM', 'EVENT']);
  const [time, ...cells] = row.split(/ +/);
  expect([new Date(time).toISOString(), ...cells.slice(0, 4)]).toEqual([
    timeOf(2),
    '2',
    'committed',
    PROGRAMS[1],
    'Vft.Transfer',
  ]);
  expect(JSON.parse(cells[4])).toEqual({ to: USERS[1], value: MAX_U256, memo: HOSTILE });
  expect(row).toMatch(/^[ -~]*$/);
  expect(rest).toEqual(['']);
});

test('JSON Lines go past one page, and on from a cursor', async () => {
  const first = await events('--json', '--program', PROGRAMS[0], '--order', 'asc', '--limit', '1100');
  const rest = await events(
    '--json',
    '--program',
    PROGRAMS[0],
    '--all',
    '--cursor',
    /--cursor (\S+)/.exec(first.stderr)[1],
  );
  expect(jsonLines(first.stdout + rest.stdout).map((row) => row.args.n)).toEqual([...Array(1200).keys()]);
  expect(rest).toMatchObject({ code: 0, stderr: '' });
});

test('CSV is exact and holds no formula, whichever delimiter a spreadsheet assumes', async () => {
  const lines = (await events('--failed', '--format', 'csv')).stdout.trimEnd().split('\n');
  expect(lines).toHaveLength(2);
  const [names, cells] = lines.map(cellsOf);
  const row = Object.fromEntries(names.map((name, index) => [name, cells[index]]));
  expect(cells).toHaveLength(names.length);
  expect(row.value).toBe(MAX_U128);
  expect(JSON.parse(row.args)).toEqual({ memo: HOSTILE });
  expect(row.error).toBe(`'=1+1;'@SUM(A1),"x"\\u000a\\u001b[2J\\u202e`);
  expect([...cells, ...lines[1].split(';')].filter((cell) => /^[=+@-]/.test(cell))).toEqual([]);
});

test('follows until it is stopped, and resumes', async () => {
  const follower = startCli(['events', '--follow', '--json'], { env });
  await follower.waitFor(/Following/, 'stderr');
  const row = history.event({ args: 7 });
  await history.withdraw('event', row);
  await follower.waitFor(/withdrawn.*\n/);
  const { code, stdout } = await follower.stop('SIGINT');
  const changes = jsonLines(stdout);
  expect([code, ...changes]).toMatchObject([
    0,
    ...['new', 'withdrawn'].map((type) => ({ type, data: { id: row.id } })),
  ]);
  const resumed = await events('--after', String(changes[0].seq), '--arg', '7', '--limit', '1');
  expect(resumed.stdout).toMatch(new RegExp(`^SEQ +CHANGE .*\\n${changes[1].seq} +withdrawn .*\\n$`));
});

test('a bad filter is named by its flag', async () => {
  expect(await events('--from-block', 'soon')).toMatchObject({
    code: 1,
    stdout: '',
    stderr: 'error: --from-block must be a whole number of at least 0; got "soon".\n',
  });
});

test('serve prints its URL, serves the built explorer, and ends its streams on SIGTERM', async () => {
  const server = startCli(['serve', '--port', '0', '--json', '--cors-origin', '*'], { env });
  const { httpUrl } = await server.firstJsonLine();
  expect((await fetch(`${httpUrl}/explorer/main.js`)).headers.get('content-type')).toMatch(/^text\/javascript/);
  const stream = await fetch(`${httpUrl}/v1/events/stream`);
  expect(stream.headers.get('access-control-allow-origin')).toBe('*');
  expect(await server.stop()).toMatchObject({ code: 0, stderr: '' });
  expect(await stream.text()).toMatch(/^retry: \d+\nid: \d+\n\n/);
});

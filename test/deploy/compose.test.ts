import { mnemonicToAccount } from 'viem/accounts';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { loadExample } from '../../devnet/index.js';
import { connect, hoodi } from '../../src/index.js';
import { eventually } from '../indexer/support.js';
import { query } from '../support/postgres.js';
import { composeUp, readImage, readServices } from './compose.js';

test('the image does not run as root, ports stay on this machine, and every server is checked', () => {
  expect(readImage()).toMatchObject({ user: 'node', environment: { VARA_ETH_HOST: '0.0.0.0' } });
  const services = readServices();
  for (const [name, { ports = [], healthcheck }] of Object.entries(services)) {
    expect(ports.filter((mapping) => !mapping.startsWith('127.0.0.1:'))).toEqual([]);
    expect([name, healthcheck?.test[0]]).toEqual([name, name === 'roles' ? undefined : 'CMD']);
  }
  expect(services.postgres.volumes).toEqual(['postgres:/var/lib/postgresql/data']);
});

test("Hoodi's services differ from the devnet's only in their source and database", () => {
  const services = readServices({ HOODI_ETH_RPC: 'https://rpc.example' });
  const commonPart = ({ profiles, ports, depends_on, environment, ...rest }) => ({
    ...rest,
    port: environment.VARA_ETH_PORT,
  });
  for (const name of ['indexer', 'api']) {
    const service = services[`hoodi-${name}`];
    expect(commonPart(service)).toEqual(commonPart(services[name]));
    expect(service.environment).toMatchObject({
      VARA_ETH_DATABASE_URL: services[name].environment.VARA_ETH_DATABASE_URL.replaceAll('devnet', 'hoodi'),
      PGPASSWORD: services[name].environment.PGPASSWORD,
    });
  }
  const { environment, depends_on } = services['hoodi-indexer'];
  expect(environment).toMatchObject({
    VARA_ETH_NETWORK: hoodi.name,
    VARA_ETH_ETH_RPC: 'https://rpc.example',
    VARA_ETH_NODE_RPC: '',
  });
  expect(Object.keys(depends_on)).toEqual(['roles']);
});

describe('the stack, as local processes', () => {
  const passwords = { INDEXER_PASSWORD: "it's @ secret/", READER_PASSWORD: 'another' };
  const account = mnemonicToAccount('test test test test test test test test test test test junk');
  let stack;
  beforeAll(async () => {
    stack = await composeUp(passwords);
    await stack.healthy('api');
  }, 300_000);
  afterAll(() => stack?.stop());

  const urlOf = (role, password, database) =>
    `postgres://${role}:${encodeURIComponent(password)}@${stack.published(5432)}/${database}`;
  const get = async (path) => (await fetch(`http://${stack.published(4350)}${path}`)).json();
  const counts = async () => (await get('/v1/events?order=asc')).data.map(({ args }) => args.value);

  /** Deploys a counter and adds to it by an injected transaction, whose event only the node's feed shows. */
  async function count(amount) {
    const network = {
      name: 'compose',
      chainId: 31_337,
      router: readServices().indexer.environment.VARA_ETH_ROUTER,
      deployBlock: 4,
      ethRpc: [`http://${stack.published(8545)}`],
      nodeRpc: [`ws://${stack.published(9944)}`],
      blockTimeMs: 1000,
      receipts: { require: 'threshold', groupKey: 'router' },
    };
    const api = await connect({ network, account });
    const program = await api.deploy({ ...loadExample('counter'), init: ['Create', 0] });
    await eventually(async () => {
      expect((await get('/v1/programs')).data).toMatchObject([{ address: program.address }]);
      expect(await get('/v1/status')).toMatchObject({ feed: 'connected' });
    });
    await program.counter.add(amount).finally(() => api.disconnect());
  }

  test('what a dApp does reaches the API, and outlasts a restart of the indexer', async () => {
    await count(5);
    await eventually(async () => expect(await counts()).toEqual([5]));
    expect(await stack.terminate('indexer')).toBe(0);
    await stack.healthy('indexer');
    expect(await counts()).toEqual([5]);
  });

  test("the API's role can only read", async () => {
    const reader = urlOf('reader', passwords.READER_PASSWORD, 'devnet');
    expect(await query(reader, 'select from vara_eth.sync_status')).toHaveLength(1);
    for (const statement of ['delete from vara_eth.blocks', 'create table mine ()', 'create schema mine']) {
      await expect(query(reader, statement)).rejects.toThrow(/permission denied/);
    }
    await expect(query(urlOf('reader', 'wrong', 'devnet'), 'select')).rejects.toThrow(/password/);
  });

  test("when the devnet restarts by itself, its data goes and the stack follows the new chain; Hoodi's stays", async () => {
    const other = urlOf('hoodi', passwords.INDEXER_PASSWORD, 'hoodi');
    await query(other, 'create schema vara_eth; create table vara_eth.kept ()');
    expect(await stack.terminate('devnet')).toBe(0);
    await stack.healthy('devnet');
    await count(7);
    await eventually(async () => expect(await counts(), stack.log()).toEqual([7]));
    expect(await stack.isHealthy('api')).toBe(true);
    expect(await query(other, 'table vara_eth.kept')).toEqual([]);
  });
});

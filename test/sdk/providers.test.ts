import { toHex } from 'viem';
import { beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import {
  FailoverVaraEthProvider,
  HttpVaraEthProvider,
  VaraEthApi,
  VaraEthValidatorWsPool,
  WsVaraEthProvider,
} from '../../src/index.js';
import { subscribeFeed } from '../../src/node/feed.js';
import { startTestDevnet } from '../support/devnet.js';
import { DROP } from '../support/proxy.js';
import { closing, FEED, failure, firstTime, proxyTo, until } from './setup.js';

const address = (index) => toHex(index, { size: 20 });
const item = { mb_hash: toHex(1, { size: 32 }), new_state_hash: toHex(2, { size: 32 }), messages: [] };

let devnet;
beforeAll(async () => {
  devnet = await startTestDevnet({ mining: 'manual', receipts: 'ecdsa' });
});

async function open(options = {}) {
  const proxy = await proxyTo(devnet.nodeRpc);
  return { proxy, provider: closing(new WsVaraEthProvider(proxy.ws, options)) };
}

function record() {
  const events = [];
  const note = (name) => () => events.push(name);
  return {
    events,
    onItem: note('item'),
    onInterrupted: note('interrupted'),
    onGap: note('gap'),
    onError: note('error'),
  };
}

describe('WsVaraEthProvider', () => {
  it('reports its state through a cut, a failure and a disconnect', async () => {
    const { proxy, provider } = await open({ autoConnect: false, reconnectAttempts: 1, reconnectDelay: 1 });
    const events = [];
    for (const type of ['connecting', 'connected', 'disconnected', 'retry', 'error']) {
      provider.on(type, ({ state }) => events.push(`${type}:${state}`));
    }
    await provider.send('version', []);
    proxy.isDown = true;
    proxy.cut();
    await until(() => expect(provider.connectionState).toBe('failed'));
    proxy.isDown = false;
    expect(await provider.send('version', [])).toBe('2.0.0');
    await provider.disconnect();
    const opening = ['connecting:connecting', 'connected:connected'];
    const failing = ['disconnected:disconnected', 'connecting:connecting', 'retry:connecting', 'error:failed'];
    expect(events).toEqual([...opening, ...failing, ...opening, 'disconnected:disconnected']);

    expect((await failure(provider.send('version', []))).code).toBe('DISCONNECTED');
    await provider.connect();
    expect(provider.isConnected).toBe(true);
  });

  it('ends a request at its timeout, its signal or a disconnect', async () => {
    const { proxy, provider } = await open();
    proxy.onRequest = () => DROP;
    expect((await failure(provider.send('version', [], { timeout: 20 }))).code).toBe('TIMEOUT');
    const signal = AbortSignal.abort('enough');
    expect(await failure(provider.send('version', [], { signal }))).toMatchObject({ code: 'ABORTED', cause: 'enough' });
    expect((await failure(provider.send('version', [], { timeout: -1 }))).code).toBe('INVALID_ARGUMENT');
    const pending = failure(provider.send('version', [], { timeout: Number.POSITIVE_INFINITY }));
    await until(() => expect(provider.isConnected).toBe(true));
    await provider.disconnect();
    expect((await pending).code).toBe('DISCONNECTED');
  });

  it('camel-cases keys, and leaves tags and large integers whole', async () => {
    const { proxy, provider } = await open();
    proxy.onRequest = () => ({ result: { reply_details: { Some_Tag: 2n ** 64n + 1n } } });
    expect(await provider.send('anything', [])).toEqual({ replyDetails: { Some_Tag: 2n ** 64n + 1n } });
  });

  it('notices a socket that died silently, and tells its subscribers', async () => {
    const { proxy, provider } = await open({ heartbeatInterval: 100 });
    const listener = record();
    let deadLink;
    proxy.onRequest = (request, link) => {
      if (request.method === 'version') deadLink ??= link;
      return link === deadLink ? DROP : undefined;
    };
    await subscribeFeed(provider, address(1), listener);
    await until(() => expect(listener.events.slice(0, 2)).toEqual(['interrupted', 'gap']));
  });

  it('tells of a gap before an item that follows it at once, and takes a malformed item for a gap', async () => {
    const { proxy, provider } = await open();
    const listener = record();
    await subscribeFeed(provider, address(1), listener);
    proxy.onRequest = ({ id }) => ({ result: id, items: [item, { ...item, messages: 1 }, item] });
    proxy.cut();
    await until(() => expect(listener.events).toEqual(['interrupted', 'gap', 'item', 'interrupted', 'gap', 'item']));
  });

  it('recovers from a frame that is not JSON', async () => {
    const { proxy, provider } = await open();
    proxy.onRequest = firstTime(
      () => true,
      (_request, link) => link.send('<html>') || DROP,
    );
    expect(await provider.send('version', [])).toBe('2.0.0');
  });

  it('goes on after a listener throws', async () => {
    const { proxy, provider } = await open();
    const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
    onTestFinished(() => logged.mockRestore());
    proxy.onRequest = () => ({ result: 5, items: [item, item] });
    await provider.subscribe(FEED, 'unsubscribe', [], async () => Promise.reject(new Error('oops')));
    await until(() => expect(logged).toHaveBeenCalledTimes(2));
    expect(proxy.count(FEED)).toBe(1);
  });

  it('ends a subscription that is accepted after its wait has ended', async () => {
    const { proxy, provider } = await open();
    const controller = new AbortController();
    proxy.onResult = () => controller.abort();
    const subscribing = provider.subscribe(FEED, 'program_unsubscribeBestState', [address(1)], () => {}, controller);
    expect((await failure(subscribing)).code).toBe('ABORTED');
    await until(() => expect(proxy.count('program_unsubscribeBestState')).toBe(1));
  });

  it('opens another socket past 1,024 subscriptions, and closes it again', async () => {
    const { proxy, provider } = await open();
    const stops = await Promise.all(
      Array.from({ length: 1100 }, (_, index) => subscribeFeed(provider, address(index), record())),
    );
    expect(proxy.connections).toBe(2);
    for (const stop of stops) stop();
    await until(() => expect(proxy.connections).toBe(1));
  });
});

it("HttpVaraEthProvider keeps well under a node's limit of connections", async () => {
  const proxy = await proxyTo(devnet.nodeRpc);
  const provider = new HttpVaraEthProvider(proxy.http);
  let inFlight = 0;
  let peak = 0;
  proxy.onRequest = () => {
    peak = Math.max(peak, ++inFlight);
  };
  proxy.onResult = () => void inFlight--;
  const controller = new AbortController();
  const answers = Array.from({ length: 60 }, () => provider.send('version', []));
  const queued = failure(provider.send('version', [], controller));
  controller.abort();
  expect((await queued).code).toBe('ABORTED');
  expect(new Set(await Promise.all(answers))).toEqual(new Set(['2.0.0']));
  expect(peak).toBeLessThanOrEqual(16);
  expect(proxy.requests).toHaveLength(60);
});

describe('errors', () => {
  it.each([
    ['ws', (url) => new WsVaraEthProvider(url, { reconnectAttempts: 0 })],
    ['http', (url) => new HttpVaraEthProvider(url)],
  ])('name the %s endpoint without its secrets', async (transport, create) => {
    const proxy = await proxyTo(devnet.nodeRpc);
    const provider = closing(create(`${proxy[transport].replace('//', '//user:hunter2@')}/v1/hunter2?key=hunter2`));
    expect(await provider.send('version', [])).toBe('2.0.0');
    proxy.isDown = true;
    proxy.cut();
    const error = await failure(provider.send('version', []));
    expect(error.message).toContain(proxy[transport]);
    expect(`${error.stack}${JSON.stringify(error)}`).not.toContain('hunter2');
  });

  it('say what is wrong with a URL, a request or a subscription', async () => {
    const proxy = await proxyTo(devnet.nodeRpc);
    expect(() => new WsVaraEthProvider(proxy.http)).toThrow(/start with ws:\/\//);
    expect(() => new FailoverVaraEthProvider([])).toThrow(/at least one/);
    const provider = new HttpVaraEthProvider(proxy.http);
    await expect(provider.send('version', ['x'.repeat(11_000_000)])).rejects.toThrow(/limit of 10 MiB/);
    expect((await failure(provider.subscribe(FEED, '', [], () => {}))).code).toBe('UNSUPPORTED');
  });
});

describe('FailoverVaraEthProvider', () => {
  it('moves requests and subscriptions to the next node, and fails once all have', async () => {
    const [first, second] = await Promise.all([proxyTo(devnet.nodeRpc), proxyTo(devnet.nodeRpc)]);
    const provider = closing(new FailoverVaraEthProvider([first.ws, second.ws]));
    const listener = record();
    await provider.connect();
    await subscribeFeed(provider, address(1), listener);
    expect(second.connections).toBe(0);

    first.isDown = true;
    first.cut();
    expect(await provider.send('version', [])).toBe('2.0.0');
    await until(() => expect(listener.events).toEqual(['interrupted', 'gap']));
    expect(second.count(FEED)).toBe(1);

    second.isDown = true;
    second.cut();
    expect((await failure(provider.send('version', []))).code).toBe('CONNECTION_FAILED');
  });
});

describe('VaraEthValidatorWsPool', () => {
  it('talks to the active validator', async () => {
    const [first, second] = await Promise.all([proxyTo(devnet.nodeRpc), proxyTo(devnet.nodeRpc)]);
    const pool = closing(new VaraEthValidatorWsPool([{ url: first.ws, address: address(0xa) }]));
    const { info } = new VaraEthApi(pool).query;
    await pool.addValidator(address(0xb), second.ws);
    await info.version();
    pool.setActiveValidator(address(0xb).replace('b', 'B'));
    await Promise.all([info.version(), info.version()]);
    expect([first.count('version'), second.count('version')]).toEqual([1, 2]);

    await pool.removeValidator(address(0xb));
    await info.version();
    expect([pool.validatorAddresses, first.count('version')]).toEqual([[address(0xa)], 2]);
    expect(() => pool.setActiveValidator(address(0xb))).toThrow(/not in the pool/);
    await expect(pool.removeValidator(address(0xa))).rejects.toThrow(/last validator/);
  });
});

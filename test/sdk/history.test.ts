import { toHex } from 'viem';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Cached } from '../../src/injected/cached.js';
import { ProgramHistory } from '../../src/injected/history.js';

const hash = (number) => toHex(number, { size: 32 });
const replyTo = (id, payload = '0x') => ({
  id: hash(id + 1e9),
  payload,
  value: 0n,
  replyDetails: { to: hash(id), code: '0x00010000' },
});
const item = (block, ...messages) => ({ mbHash: hash(block), newStateHash: hash(block), messages });

function liveHistory() {
  const history = new ProgramHistory();
  history.setLive(true);
  return history;
}

describe('ProgramHistory', () => {
  it("takes a block for abandoned when anyone's message in it runs again", () => {
    const history = liveHistory();
    history.add(item(1, replyTo(10), replyTo(11)));
    history.add(item(1, replyTo(10), replyTo(11)));
    expect(history.executions).toHaveLength(1);
    history.add(item(2, replyTo(11)));
    expect(history.findRun(hash(10)).entry.abandoned).toBe(true);
    expect(history.executions.map(({ mbHash }) => mbHash)).toEqual([hash(2)]);
  });

  it('stays bounded, and counts what it forgot as a hole', () => {
    const history = liveHistory();
    const start = history.now;
    const payload = toHex(new Uint8Array(50_000));
    history.add(item(0, replyTo(0)));
    expect(history.hasHoleSince(start)).toBe(false);
    for (let block = 1; block < 1000; block++) history.add(item(block, replyTo(block, payload)));
    expect(history.executions.length).toBeLessThan(130);
    expect([history.findRun(hash(0)), history.findRun(hash(999)).reply.payload]).toEqual([undefined, payload]);
    expect([history.hasHoleSince(start), history.hasHoleSince(history.now - 1)]).toEqual([true, false]);
  });
});

describe('Cached', () => {
  it('shares a read, renews ahead of time, and never gives an expired value', async () => {
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    let reads = 0;
    const cached = new Cached(
      async () => ++reads,
      () => 100,
    );
    expect(await Promise.all([cached.get(), cached.get()])).toEqual([1, 1]);
    await vi.advanceTimersByTimeAsync(60);
    expect([await cached.get(), reads]).toEqual([1, 2]);
    await vi.advanceTimersByTimeAsync(100);
    expect(await cached.get()).toBe(3);
    expect(await Promise.all([cached.refresh(), cached.refresh(), cached.refresh()])).toEqual([4, 5, 5]);
  });
});

import { stringToBytes } from 'viem';
import { describe, expect, test } from 'vitest';
import { decodeFacts, probeWasm, script, step } from '../support/probe.js';
import { ALICE, BOB, id, startProgram } from './support.js';

describe('the probe program', () => {
  test('reports what the host tells it', () => {
    const probe = startProgram(probeWasm());
    expect(probe.succeed('0x', { entry: 'init' }).reply).toBeNull();
    const facts = probe.ask(script(step.add(2), step.add(3), step.send(BOB, 'hi', { value: 4n }), step.facts()), {
      value: 2n ** 100n,
      valueAvailable: 2n ** 101n,
      blockHeight: 77,
      blockTimestamp: 2 ** 33,
    });
    expect(decodeFacts(facts)).toEqual({
      counter: 5,
      source: ALICE,
      value: 2n ** 100n,
      valueAvailable: 2n ** 101n - 4n,
      blockHeight: 77,
      blockTimestamp: 2 ** 33,
      replies: 0,
      lastReply: null,
    });
  });

  test('sends, waits, is woken by the reply and goes on', () => {
    const probe = startProgram(probeWasm());
    const payload = script(step.add(1), step.send(BOB, 'ping', { delay: 3 }), step.wait(9), step.wait(2), step.facts());
    const first = probe.succeed(payload);
    expect(first).toMatchObject({ kind: 'wait', waitBlocks: 9, sendCount: 1 });
    expect(first.sends).toMatchObject([{ destination: BOB, payload: stringToBytes('ping'), delay: 3 }]);

    const reply = { to: first.sends[0].id, code: '0x00010000' } as const;
    expect(probe.succeed('0xabcd', { id: id(2), value: 6n, reply }).wakes).toEqual([id(1)]);
    expect(probe.run(payload, { sendCount: 1 })).toMatchObject({ kind: 'wait', waitBlocks: 2, sends: [] });
    expect(decodeFacts(probe.ask(payload, { sendCount: 1 }))).toMatchObject({
      counter: 1,
      replies: 1,
      lastReply: { ...reply, value: 6n, payload: '0xabcd' },
    });
  });

  test('ends in every way', () => {
    const probe = startProgram(probeWasm());
    const logged: string[] = [];
    const ending = script(step.debug('héllo'), step.wake(id(9)), step.reply('bye', 1n), step.exit(BOB));
    expect(probe.run(ending, { value: 1n, onDebug: (text) => logged.push(text) })).toMatchObject({
      kind: 'exit',
      inheritor: BOB,
      wakes: [id(9)],
      reply: { payload: stringToBytes('bye'), value: 1n },
    });
    expect(logged).toEqual(['héllo']);
    expect(probe.run(step.panic('no'))).toMatchObject({ code: '0x01000300', payload: stringToBytes('no') });
    expect(probe.run(step.reply('0x', 1n))).toMatchObject({ payload: stringToBytes('syscall error 101') });
    expect(probe.run(step.loop(), { gasLimit: 10n ** 9n })).toMatchObject({ code: '0x01000000' });
    probe.succeed(step.onReply(step.panic('0xff00')));
    expect(probe.run('0x', { reply: { to: id(3), code: '0x00000000' } })).toMatchObject({
      reason: 'panicked with 0xff00',
    });
  });
});

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inflateRawSync } from 'node:zlib';
import {
  concatHex,
  decodeEventLog,
  encodeFunctionData,
  type Hex,
  maxUint256,
  pad,
  parseAbi,
  size,
  slice,
  stringToBytes,
  toFunctionSelector,
  toHex,
} from 'viem';
import { describe, expect, test } from 'vitest';
import { readCustomSection } from '../../src/protocol/wasm/sections.js';
import { validateCode } from '../../src/protocol/wasm/validate.js';
import { projectRoot } from '../support/data.js';
import { ALICE, BOB, id, littleEndian, startProgram } from './support.js';

const artifact = (file: string) => readFileSync(join(projectRoot, 'artifacts/programs', file));
const panic = (message: string) => ({ code: '0x01000300', payload: stringToBytes(`panicked with '${message}'`) });

test.each(['token', 'counter'])('the %s is valid and carries its IDL', (name) => {
  const wasm = artifact(`${name}.wasm`);
  expect(validateCode(wasm).warnings).toEqual([]);
  const section = readCustomSection(wasm, 'sails:idl', expect.fail) ?? new Uint8Array();
  expect([...section.subarray(0, 2)]).toEqual([1, 1]);
  expect(inflateRawSync(section.subarray(2))).toEqual(artifact(`${name}.idl`));
});

describe('the token', () => {
  const SUPPLY = 10n ** 24n;
  const str = (text: string) => concatHex([toHex(size(toHex(text)) * 4, { size: 1 }), toHex(text)]);
  const vft = (name: string, ...args: (Hex | bigint)[]) =>
    concatHex([str('Vft'), str(name), ...args.map((arg) => (typeof arg === 'bigint' ? littleEndian(arg, 32) : arg))]);
  const events = ({ sends }) => sends.map(({ destination, payload }) => [destination, toHex(payload)]);

  function deploy(name = str('Gøld')) {
    const token = startProgram(artifact('token.wasm'));
    const init = token.succeed(concatHex([str('Init'), name, str(''), '0x0c']), { entry: 'init' });
    const expectBalance = (account: Hex, amount: bigint) =>
      expect(token.ask(vft('BalanceOf', account))).toBe(vft('BalanceOf', amount));
    return { token, init, expectBalance };
  }

  test('starts with its metadata and a supply for the deployer', () => {
    const { token, init, expectBalance } = deploy();
    expect(init.reply).toBeNull();
    expect(events(init)).toEqual([[id(0), vft('Transfer', id(0), ALICE, SUPPLY)]]);
    expect(token.ask(vft('Name'))).toBe(vft('Name', str('Gøld')));
    expect(token.ask(vft('Symbol'))).toBe(vft('Symbol', str('')));
    expect(token.ask(vft('Decimals'))).toBe(vft('Decimals', '0x0c'));
    expect(token.ask(vft('TotalSupply'))).toBe(vft('TotalSupply', SUPPLY));
    expectBalance(ALICE, SUPPLY);
    expectBalance(BOB, 0n);
  });

  test('keeps a name whose length takes two bytes', () => {
    const name = concatHex([littleEndian(300 * 4 + 1, 2), toHex('n'.repeat(300))]);
    expect(deploy(name).token.ask(vft('Name'))).toBe(vft('Name', name));
  });

  test('transfers', () => {
    const { token, expectBalance } = deploy();
    const sent = token.succeed(vft('Transfer', BOB, 257n));
    expect(toHex(sent.reply.payload)).toBe(vft('Transfer', '0x01'));
    expect(events(sent)).toEqual([[id(0), vft('Transfer', ALICE, BOB, 257n)]]);
    expect(token.run(vft('Transfer', ALICE, 258n), { source: BOB })).toMatchObject(panic('InsufficientBalance'));
    for (const idle of [vft('Transfer', ALICE, 1n), vft('Transfer', BOB, 0n)]) {
      expect(token.ask(idle)).toBe(vft('Transfer', '0x00'));
    }
    expectBalance(ALICE, SUPPLY - 257n);
    expectBalance(BOB, 257n);
  });

  test('spends allowances', () => {
    const { token, expectBalance } = deploy();
    expect(events(token.succeed(vft('Approve', BOB, 10n)))).toEqual([[id(0), vft('Approval', ALICE, BOB, 10n)]]);
    expect(token.ask(vft('Approve', BOB, 10n))).toBe(vft('Approve', '0x00'));
    const spend = (amount: bigint) => token.run(vft('TransferFrom', ALICE, id(7), amount), { source: BOB });
    expect(events(spend(6n))).toEqual([[id(0), vft('Transfer', ALICE, id(7), 6n)]]);
    expect(spend(5n)).toMatchObject(panic('InsufficientAllowance'));
    expect(token.ask(vft('Allowance', ALICE, BOB))).toBe(vft('Allowance', 4n));
    expect(token.ask(vft('Allowance', BOB, ALICE))).toBe(vft('Allowance', 0n));
    expectBalance(id(7), 6n);
  });

  test('mints for the admin only, up to the largest supply', () => {
    const { token, expectBalance } = deploy();
    expect(token.run(vft('Mint', BOB, 1n), { source: BOB })).toMatchObject(panic('Not admin'));
    const rest = maxUint256 - SUPPLY;
    expect(events(token.succeed(vft('Mint', BOB, rest)))).toEqual([[id(0), vft('Transfer', id(0), BOB, rest)]]);
    expect(token.run(vft('Mint', BOB, 1n))).toMatchObject(panic('NumericOverflow'));
    expectBalance(BOB, rest);
  });

  test('refuses bad calls in the words of Sails', () => {
    const { token } = deploy();
    expect(token.run(vft('Burn'))).toMatchObject(panic('Unknown request: Vft'));
    expect(token.run(vft('Transfer', BOB))).toMatchObject(panic('Unknown request: Vft'));
    expect(token.run(str('Nft'))).toMatchObject(panic('Unexpected service: Nft'));
    expect(token.run(vft('BalanceOf', BOB), { value: 1n })).toMatchObject(panic("'balance_of' accepts no value"));
    expect(token.run(str('New'), { entry: 'init' })).toMatchObject(panic('Unexpected ctor: New'));
  });

  test('keeps many holders apart, and reuses the room of those who leave', () => {
    const { token, expectBalance } = deploy();
    // Enough for a second page of entries.
    const holders = (from: number) => Array.from({ length: 1000 }, (_, index) => id((from + index) * 2654435761));
    for (const [index, holder] of holders(1).entries()) token.succeed(vft('Transfer', holder, BigInt(index + 1)));
    const allocated = token.memory.allocationsHash;
    for (const [index, holder] of holders(1).entries()) {
      token.succeed(vft('Transfer', ALICE, BigInt(index + 1)), { source: holder });
    }
    expectBalance(ALICE, SUPPLY);
    for (const holder of holders(5000)) token.succeed(vft('Transfer', holder, 2n));
    expect(token.memory.allocationsHash).toBe(allocated);
    for (const holder of holders(5000)) expectBalance(holder, 2n);
    for (const holder of holders(1)) expectBalance(holder, 0n);
  });
});

describe('the counter', () => {
  const abi = parseAbi([
    'function create(bool, uint32)',
    'function counterAdd(bool, uint32)',
    'function counterBuy(bool)',
    'function counterReset(bool)',
    'function counterSub(bool, uint32)',
    'function counterValue(bool)',
    'event Changed(address indexed by, uint32 value)',
  ]);
  const calldata = (functionName, ...args) => encodeFunctionData({ abi, functionName, args });
  const u32 = (value: number) => littleEndian(value, 4);

  function header(entry: number, route = 1): Hex {
    const interfaceId = /Counter@(0x\w+)/.exec(artifact('counter.idl').toString())[1] as Hex;
    return concatHex(['0x474d0110', interfaceId, littleEndian(entry, 2), littleEndian(route, 2)]);
  }

  function deploy() {
    const counter = startProgram(artifact('counter.wasm'));
    counter.succeed(concatHex([pad('0x474d0110', { size: 16, dir: 'right' }), u32(10)]), { entry: 'init' });
    return counter;
  }

  test('answers SCALE calls, and fails with typed errors', () => {
    const counter = deploy();
    expect(counter.ask(concatHex([header(0), u32(5)]))).toBe(concatHex([header(0), u32(15)]));
    expect(counter.ask(concatHex([header(3, 0), u32(1)]))).toBe(concatHex([header(3), u32(14)]));
    const errorOf = (payload: Hex) => toHex(counter.run(payload).payload);
    expect(errorOf(concatHex([header(0), '0xffffffff']))).toBe(concatHex([header(0), '0x00']));
    expect(errorOf(concatHex([header(3), u32(15)]))).toBe(concatHex([header(3), '0x01']));
    expect(errorOf(header(1))).toBe(concatHex([header(1), '0x02']));
    expect(counter.succeed(header(2)).reply).toBeNull();
    expect(counter.ask(header(4))).toBe(concatHex([header(4), u32(0)]));
    expect(counter.run(header(9))).toMatchObject(panic('Unknown call'));
    expect(counter.run(header(0))).toMatchObject(panic('Failed to decode params'));
    expect(counter.succeed('0x1234')).toMatchObject({ reply: null, sends: [] });
  });

  test('answers calldata, and emits a log', () => {
    const { reply, sends } = deploy().succeed(calldata('counterAdd', false, 5));
    expect(toHex(reply.payload)).toBe(id(15));
    expect(sends[0].destination).toBe(pad(`0x${'ff'.repeat(20)}`));
    const frame = toHex(sends[0].payload);
    expect(slice(frame, 0, 1)).toBe('0x02');
    const log = decodeEventLog({ abi, topics: [slice(frame, 1, 33), slice(frame, 33, 65)], data: slice(frame, 65) });
    expect([log.args.by.toLowerCase(), log.args.value]).toEqual([slice(ALICE, 12), 15]);
  });

  test('calls back', () => {
    const counter = startProgram(artifact('counter.wasm'));
    const callback = (signature: string, ...result: Hex[]) =>
      concatHex([toFunctionSelector(`replyOn_${signature}`), id(1), ...result]);
    expect(counter.ask(calldata('create', true, 3), { entry: 'init' })).toBe(callback('create(bytes32)'));
    expect(counter.ask(calldata('counterAdd', true, 4))).toBe(callback('counterAdd(bytes32,uint32)', id(7)));
    expect(counter.ask(calldata('counterSub', true, 1))).toBe(callback('counterSub(bytes32,uint32)', id(6)));
    expect(counter.ask(calldata('counterValue', true))).toBe(callback('counterValue(bytes32,uint32)', id(6)));
    expect(counter.ask(calldata('counterBuy', true), { value: 1000n })).toBe(
      callback('counterBuy(bytes32,uint32)', id(7)),
    );
    expect(counter.ask(calldata('counterReset', true))).toBe(callback('counterReset(bytes32,())'));
    expect(counter.run(calldata('counterSub', true, 1))).toMatchObject(panic('Underflow'));
  });

  test('takes value only when buying, and returns the change', () => {
    const counter = deploy();
    expect(counter.succeed(header(1), { value: 2n ** 70n }).reply.value).toBe(2n ** 70n - 1000n);
    expect(counter.run(calldata('counterAdd', false, 1), { value: 1n })).toMatchObject(panic("'add' accepts no value"));
  });
});

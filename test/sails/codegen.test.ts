import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { createWalletClient, http, publicActions, toEventSelector } from 'viem';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startAnvil } from '../../devnet/anvil.js';
import { generate } from '../../src/sails/codegen/index.js';
import { parseIdl } from '../../src/sails/index.js';
import { runCli, temporaryFolder } from '../support/cli.js';
import { compileSolidity, typeErrors } from '../support/compilers.js';
import { cases, fixtureIdl, idls } from './helpers.js';

const AWKWARD = {
  'awkward-v1': `
    /// Ends */ early, with \`\${code}\`, a \\ and \u2028 a \u202e.
    type string = struct { new: u8, __proto__: opt string };
    type Hex = struct { vec Hex };
    type Program = enum {};
    type Idl = struct { Program };
    type Chain = struct { u8, opt Chain };
    constructor { New : (); };
    service Awkward {
      /// @ts-expect-error @custom \u2028 text
      /// #[returns_value]
      Keywords : (class: u16, this: bool, new: str, address: i8, callReply: u16, uint8: vec u8) -> null;
      Deep : (list: Hex, chain: Chain) -> struct { string, Idl };
      Nested : (rows: vec struct { u16, [struct { str, bool }, 2] }) -> vec struct { str, bool };
      events { emit; IAwkwardV1; awkwardKeywords; }
    };`,
  'awkward-v2': `
    service A { events { E(u16) } functions { F(a: T); G(a: u16); } types { struct T(u8); } }
    service B { extends { A } events { E(u32) } functions { F(a: T); G(a: u32); } types { struct T(bool); } }
    program P { services { B, B: C } }`,
};

const generateAll = (language, extension, sources) =>
  Object.fromEntries(
    Object.entries(sources).map(([name, text]) => [`${name}.${extension}`, generate(parseIdl(text), language, name)]),
  );

describe('TypeScript', () => {
  const files = generateAll('typescript', 'ts', { ...idls, ...AWKWARD, empty: '' });

  test('compiles under strict, and wrong calls do not', () => {
    expect(typeErrors({ ...files, 'usage.ts': readFileSync(new URL('usage.ts.txt', import.meta.url), 'utf8') })).toBe(
      '',
    );
  });

  test('holds the text of the IDL exactly', async () => {
    const code = files['awkward-v1.ts'].replace(/^import .*/m, 'const parseIdl = (text) => text;');
    const module = await import(
      `data:text/javascript,${encodeURIComponent(transformSync(code, { loader: 'ts' }).code)}`
    );
    expect(module.idl).toBe(AWKWARD['awkward-v1']);
  });

  test('puts each doc comment on what it describes', () => {
    const text =
      '/// A pair.\ntype P = struct {\n/// Left.\na: u8 };\nservice S {\n/// Adds.\n/// #[payable]\nAddUp : (p: P) -> u8; events {\n/// Done.\nE; } };';
    const code = generate(parseIdl(text), 'typescript', 'app').replace(/\s+/g, ' ');
    for (const part of ['/** A pair. */ export type P', '/** Left. */ a:', '/** Adds. */ addUp:', '/** Done. */ E:'])
      expect(code).toContain(part);
  });
});

describe('Solidity', () => {
  const vectors = cases.filter(({ kind }) => /^(abi(Ctor|Call|Reply)|ethEvent)/.test(kind));
  const files = generateAll('solidity', 'sol', {
    ...Object.fromEntries(vectors.map(({ idl }) => [idl, idls[idl]])),
    ...AWKWARD,
  });

  test('compiles without a warning, with the selectors of the vectors', () => {
    const { problems, contracts } = compileSolidity(files);
    expect(problems).toEqual([]);
    for (const { idl, kind, signature, selector, callbackSignature, callbackBytes, topics, payable } of vectors) {
      const compiled = Object.values(contracts[`${idl}.sol`]);
      const selectors = Object.assign({}, ...compiled.map(({ evm }) => evm.methodIdentifiers));
      const abi = compiled.flatMap((contract) => contract.abi);
      if (kind === 'ethEvent')
        expect(abi.filter(({ type }) => type === 'event').map(toEventSelector)).toContain(topics[0]);
      else if (signature) {
        expect(`0x${selectors[signature]}`).toBe(selector);
        expect(abi.find(({ name }) => name === signature.split('(')[0]).stateMutability === 'payable').toBe(payable);
      } else if (!callbackSignature.endsWith(',())'))
        expect(`0x${selectors[callbackSignature]}`).toBe(callbackBytes.slice(0, 10));
    }
  });

  test('the callback of a function without a result is reached by the bytes that programs send', async () => {
    const anvil = await startAnvil();
    onTestFinished(() => anvil.stop());
    const { callbackBytes, messageId } = vectors.find(
      ({ kind, item }) => kind === 'abiReply' && item === 'Counter.Reset',
    );
    const { contracts } = compileSolidity({
      'counter.sol': generate(parseIdl('service Counter { Reset : () -> null; };'), 'solidity', 'counter'),
      'user.sol': `import "counter.sol";
        contract User is CounterCallbacks {
          bytes32 last;
          function replyOn_counterReset(bytes32 id) internal override { last = id; }
          function onErrorReply(bytes32, bytes calldata, bytes4) external payable override {}
        }`,
    });
    const client = createWalletClient({ transport: http(anvil.url), pollingInterval: 20 }).extend(publicActions);
    const [account] = await client.getAddresses();
    const send = async (request) =>
      client.waitForTransactionReceipt({ hash: await client.sendTransaction({ account, chain: null, ...request }) });
    const { contractAddress: address } = await send({ data: `0x${contracts['user.sol'].User.evm.bytecode.object}` });
    await send({ to: address, data: callbackBytes });
    expect(await client.getStorageAt({ address, slot: '0x0' })).toBe(messageId);
    await expect(client.call({ to: address, data: `0xdeadbeef${messageId.slice(2)}` })).rejects.toThrow(
      /unknown callback/,
    );
  });

  test('says what it left out, and refuses an IDL of which nothing is left', () => {
    expect(generate(fixtureIdl('abi-v2'), 'solidity', 'shop')).toContain('Erc20Store.Peek: it has no ABI encoding.');
    expect(() => generate(fixtureIdl('nested-generic-v2'), 'solidity', 'app')).toThrow(/S\.F/);
  });
});

describe('the codegen command', () => {
  function project(files) {
    const cwd = temporaryFolder();
    for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
    return {
      run: (...args) => runCli(['codegen', ...args], { cwd }),
      read: (name) => readFileSync(join(cwd, name), 'utf8'),
    };
  }

  test('writes beside the IDL, where it is told to, or to standard output', async () => {
    const { run, read } = project({ 'app.idl': idls['counter-v2'] });
    expect(await run('app.idl')).toMatchObject({ code: 0, stdout: 'Wrote app.ts\n' });
    expect(JSON.parse((await run('app.idl', '--json')).stdout)).toEqual({ file: 'app.ts' });
    expect((await run('app.idl', '--out', '-')).stdout).toBe(read('app.ts'));
    await run('app.idl', '--solidity', '--out', 'contracts/App.sol');
    expect(read('contracts/App.sol')).toContain('interface ICounterApp');
  });

  test('warns of what Solidity cannot reach', async () => {
    const { run } = project({ 'app.idl': idls['abi-v2'] });
    expect(await run('app.idl', '--solidity')).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('Erc20Store.Peek'),
    });
  });

  test("never overwrites a file of the user's", async () => {
    const { run, read } = project({ 'app.idl': idls['counter-v2'], 'app.ts': 'mine' });
    expect(await run('app.idl')).toMatchObject({ code: 1, stderr: expect.stringContaining('--out') });
    expect(read('app.ts')).toBe('mine');
  });

  test('reports a fault in the IDL by its place', async () => {
    const { run } = project({ 'app.idl': 'service S {\n  F : () u8;\n};' });
    expect(await run('app.idl')).toMatchObject({
      code: 1,
      stdout: '',
      stderr: 'error: app.idl:2:10: expected "->", found "u8".\n',
    });
  });
});

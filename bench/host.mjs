// The WASM host alone: executions a second, each followed by the memory hash that a program's state needs.

import { readFileSync } from 'node:fs';
import { toHex } from 'viem';
import wabt from 'wabt';
import { createRunner, EMPTY_MEMORY, prepareCode } from '../dist/devnet/wasm/index.js';
import { report } from './report.mjs';

const TARGET = { unit: 'executions/s', atLeast: 2000 };
const MEASURED_MS = 1500;

const id = (number) => toHex(number, { size: 32 });
const tools = await wabt();
const assemble = (wat) => tools.parseWat('bench.wat', wat).toBinary({}).buffer;

function start(wasm, initPayload = new Uint8Array()) {
  const runner = createRunner(prepareCode(wasm));
  let memory = EMPTY_MEMORY;
  let messages = 0;
  function execute(payload, { entry = 'handle', keep = true, ending = 'success' } = {}) {
    const result = runner.execute({
      memory,
      entry,
      programId: id(1),
      message: { id: id(messages++), source: id(2), payload, value: 0n },
      sendCount: 0,
      valueAvailable: 0n,
      gasLimit: 10n ** 12n,
      blockHeight: 1,
      blockTimestamp: 1,
    });
    if (result.kind !== ending) throw new Error(`Expected a ${ending}, got a ${result.kind}: ${result.reason}`);
    if (keep && result.memory?.pagesHash) memory = result.memory;
  }
  execute(initPayload, { entry: 'init' });
  return execute;
}

function rate(action) {
  let count = 0;
  while (count < 500) action(count++);
  const began = performance.now();
  while (performance.now() - began < MEASURED_MS) action(count++);
  return ((count - 500) * 1000) / (performance.now() - began);
}

/** Fills `pages` of heap in init. Each message then changes a word in a different place, and borrows a page. */
const heapProgram = (pages) =>
  assemble(`(module
    (import "env" "memory" (memory 17))
    (import "env" "alloc" (func $alloc (param i32) (result i32)))
    (import "env" "free" (func $free (param i32) (result i32)))
    (import "env" "gr_reply" (func $reply (param i32 i32 i32 i32)))
    (global (export "__gear_stack_end") (mut i32) (i32.const 0x100000))
    (func (export "init") (local $at i32)
      (drop (call $alloc (i32.const ${pages})))
      (loop $fill
        (i32.store offset=0x110000 (local.get $at) (local.get $at))
        (br_if $fill (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 64))) (i32.const ${pages * 65_536})))))
    (func (export "handle") (local $turn i32)
      (i32.store (i32.const 0x100000) (local.tee $turn (i32.add (i32.load (i32.const 0x100000)) (i32.const 1))))
      (i32.store offset=0x110000
        (i32.rem_u (i32.mul (local.get $turn) (i32.const 100004)) (i32.const ${pages * 65_536}))
        (local.get $turn))
      (drop (call $free (call $alloc (i32.const 1))))
      (call $reply (i32.const 0x100000) (i32.const 4) (i32.const -1) (i32.const 0))))`);

const str = (text) => Buffer.concat([Buffer.from([text.length * 4]), Buffer.from(text)]);
const tokenWasm = readFileSync(new URL('../artifacts/programs/token.wasm', import.meta.url));
const token = start(tokenWasm, Buffer.concat([str('Init'), str('Gold'), str('GLD'), Buffer.from([12])]));
const ONE = Buffer.from(id(1).slice(2), 'hex').reverse();
const transfer = (turn) => Buffer.concat([str('Vft'), str('Transfer'), Buffer.from(id(turn + 3).slice(2), 'hex'), ONE]);
report(
  'Token transfers, each to a new holder',
  rate((turn) => token(transfer(turn))),
  TARGET,
);

const nothing = new Uint8Array();
const [small, large] = [1, 412].map((pages) => start(heapProgram(pages)));
const [smallRate, largeRate] = [small, large].map((execute) => rate(() => execute(nothing)));
report('A program with 64 kB of heap', smallRate, TARGET);
report('The same with 27 MB, all of it written', largeRate, TARGET);
report('Cost of a message with 27 MB, against 64 kB', smallRate / largeRate, { unit: '×' });
report(
  'With 27 MB, every other result thrown away',
  rate((turn) => large(nothing, { keep: turn % 2 === 0 })),
  TARGET,
);

const endless = start(assemble('(module (import "env" "memory" (memory 1)) (func (export "handle") (loop (br 0))))'));
const began = performance.now();
endless(nothing, { ending: 'trap' });
report('An endless loop, until the most gas a message can have is gone', performance.now() - began, { unit: 'ms' });

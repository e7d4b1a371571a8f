import { I32, I64, NO_RESULT, Op } from '../../src/protocol/wasm/instructions.js';
import { declaredType, Kind, SectionId, type WasmModule } from '../../src/protocol/wasm/module.js';
import { WASM_HEADER } from '../../src/protocol/wasm/sections.js';
import { MAX_PAGES, PAGE_BYTES } from '../../src/protocol/wasm/validate.js';
import {
  type Code,
  call,
  extendVector,
  globalGet,
  globalSet,
  I32_ADD,
  I32_AND,
  I32_GT_U,
  I32_LT_U,
  I32_SUB,
  i32Const,
  i64Const,
  join,
  localGet,
  localTee,
  sized,
  text,
  unsigned,
  vector,
} from './encode.js';
import { instrumentBody, type Layout } from './instrument-body.js';
import { STORES } from './opcodes.js';
import { CHUNK_BYTES } from './program-memory.js';
import type { EntryPoint } from './types.js';

/** What an instrumented module exports. It imports `host.onWrite(address, length)` beside the program's imports. */
export type InstrumentedExports = Partial<Record<EntryPoint, () => void>> & {
  /** Gives every global its initial value. */
  reset(): void;
  /** Gas left, an `i64`. The module traps once it is negative. */
  gas: WebAssembly.Global;
  /** The module traps once this is over `MAX_STACK_COST`. */
  stackCost: WebAssembly.Global;
  /** The size of memory as the program sees it. */
  memoryBytes: WebAssembly.Global;
};

const NO_LOCALS = vector([]);
/** An address that is in no program's memory. */
const NO_CHUNK = MAX_PAGES * PAGE_BYTES;

/** In the order of their indices. */
const ADDED_GLOBALS = [
  { name: 'gas', type: I64, initial: i64Const(0) },
  { name: 'stackCost', type: I32, initial: i32Const(0) },
  { name: 'memoryBytes', type: I32, initial: i32Const(0) },
  { name: 'newerChunk', type: I32, initial: i32Const(NO_CHUNK) },
  { name: 'olderChunk', type: I32, initial: i32Const(NO_CHUNK) },
] as const;

function layOut(module: WasmModule): Layout {
  const imported = module.importedFunctions.length;
  const globals = ADDED_GLOBALS.map(({ name }, index) => [name, module.globals.length + index]);
  return {
    globals: Object.fromEntries(globals),
    onWrite: imported,
    firstStore: imported + 1 + module.functions.length,
    moved: (index) => (index < imported ? index : index + 1),
  };
}

/** `(address, value, offset)`: tells the host, unless the write is within one of the two chunks last told of; stores. */
function storeFunction({ globals, onWrite }: Layout, { opcode, width }: (typeof STORES)[number]): Code {
  const [address, value, offset] = [localGet(0), localGet(1), localGet(2)];
  const isOutside = (chunk: number) =>
    join([address, globalGet(chunk), [I32_SUB], i32Const(CHUNK_BYTES - width), [I32_GT_U]]);
  return join([
    NO_LOCALS,
    // An address that wraps around is made one that the host refuses.
    join([i32Const(-1), address, offset, [I32_ADD], localTee(0), address, offset, [I32_LT_U, Op.select]]),
    [Op.localSet, 0],
    join([isOutside(globals.newerChunk), isOutside(globals.olderChunk), [I32_AND, Op.if, NO_RESULT]]),
    join([address, i32Const(width), call(onWrite)]),
    join([globalGet(globals.newerChunk), globalSet(globals.olderChunk)]),
    join([address, i32Const(-CHUNK_BYTES), [I32_AND], globalSet(globals.newerChunk), [Op.end]]),
    join([address, value, [opcode, 0, 0, Op.end]]),
  ]);
}

function resetFunction(module: WasmModule, { globals }: Layout): Code {
  const own = module.globals.map(({ mutable, initial }, index) =>
    mutable ? [...initial.bytes.subarray(0, -1), ...globalSet(index)] : [],
  );
  const added = ADDED_GLOBALS.map(({ name, initial }) => initial.concat(globalSet(globals[name])));
  return join([NO_LOCALS, ...own, ...added, [Op.end]]);
}

/** Rewrites a validated module so that the host can meter it, see what it writes and use one instance again. */
export function instrument(module: WasmModule): Uint8Array<ArrayBuffer> {
  const layout = layOut(module);
  const addedTypes: Code[] = [];
  /** Declares the type of a function without a result, and gives its index. */
  const addType = (...params: number[]) =>
    unsigned(module.types.length + addedTypes.push([0x60, ...sized(params), 0]) - 1);

  const addedImport = join([text('host'), text('onWrite'), [Kind.function], addType(I32, I32)]);
  const addedFunctions = [
    ...STORES.map((store) => ({ type: addType(I32, store.type, I32), body: storeFunction(layout, store) })),
    { type: addType(), body: resetFunction(module, layout) },
  ];
  const addedGlobals = ADDED_GLOBALS.map(({ type, initial }) => [type, 1, ...initial, Op.end]);
  const bodies = module.bodies.map((body, index) =>
    instrumentBody(module, body, declaredType(module, module.functions[index]), layout),
  );
  const exports = [
    ...module.exports
      .filter(({ kind }) => kind === Kind.function)
      .map((entry) => ({ ...entry, index: layout.moved(entry.index) })),
    { name: 'reset', kind: Kind.function, index: layout.firstStore + STORES.length },
    ...ADDED_GLOBALS.map(({ name }) => ({ name, kind: Kind.global, index: layout.globals[name] })),
  ].map(({ name, kind, index }) => join([text(name), [kind], unsigned(index)]));
  const elements = module.elements.map(({ offset, functions }) =>
    join([[0, ...offset.bytes], vector(functions.map((index) => unsigned(layout.moved(index))))]),
  );

  const section = (id: number, content: Code) => join([[id], sized(content)]);
  const extended = (id: number, items: Code[]) => section(id, extendVector(module.sections.get(id), items));
  const addedFunctionTypes = addedFunctions.map(({ type }) => type);
  return Uint8Array.from(
    join([
      [...WASM_HEADER],
      extended(SectionId.type, addedTypes),
      extended(SectionId.import, [addedImport]),
      extended(SectionId.function, addedFunctionTypes),
      extended(SectionId.table, []),
      extended(SectionId.global, addedGlobals),
      section(SectionId.export, vector(exports)),
      section(SectionId.element, vector(elements)),
      section(SectionId.code, vector([...bodies, ...addedFunctions.map(({ body }) => body)].map(sized))),
      extended(SectionId.data, []),
    ]),
  );
}

import { preview } from '../../text.js';
import { InvalidCodeError } from './errors.js';
import { checkValueType, type Instruction, Op, readInstruction, unsupported } from './instructions.js';
import { malformed, WasmReader } from './reader.js';
import { readSections } from './sections.js';

export const SectionId = {
  custom: 0,
  type: 1,
  import: 2,
  function: 3,
  table: 4,
  memory: 5,
  global: 6,
  export: 7,
  start: 8,
  element: 9,
  code: 10,
  data: 11,
  dataCount: 12,
  tag: 13,
} as const;

/** What an import or export refers to. */
export const Kind = { function: 0, table: 1, memory: 2, global: 3 } as const;

export interface FunctionType {
  params: number[];
  results: number[];
}

/** `bytes` is the whole expression, with its `end`. */
export type Constant = Instruction & { bytes: Uint8Array };

export interface FunctionBody {
  /** Declared locals, as runs of one type. */
  locals: { count: number; type: number }[];
  instructions: Uint8Array;
}

export interface WasmModule {
  /** The content of each section but the custom ones, by id. */
  sections: Map<number, Uint8Array>;
  types: FunctionType[];
  importedFunctions: { module: string; name: string; type: number }[];
  importedMemories: { module: string; name: string; minimum: number; hasMaximum: boolean }[];
  /** The type index of each function that the module defines. */
  functions: number[];
  globals: { mutable: boolean; initial: Constant }[];
  exports: { name: string; kind: number; index: number }[];
  elements: { offset: Constant; functions: number[] }[];
  bodies: FunctionBody[];
  data: { offset: number; bytes: Uint8Array }[];
}

function readVector<Item>(reader: WasmReader, readItem: (reader: WasmReader) => Item): Item[] {
  const items: Item[] = [];
  for (let count = reader.u32(); count > 0; count--) items.push(readItem(reader));
  return items;
}

const readIndex = (reader: WasmReader) => reader.u32();
const readValueType = (reader: WasmReader) => checkValueType(reader.byte());

function readType(reader: WasmReader): FunctionType {
  if (reader.byte() !== 0x60) throw unsupported('a type that is not a function type');
  const type = { params: readVector(reader, readValueType), results: readVector(reader, readValueType) };
  if (type.results.length > 1) throw unsupported('multi-value results');
  return type;
}

function readLimits(reader: WasmReader) {
  const flags = reader.byte();
  if (flags > 1) throw unsupported(flags < 4 ? 'threads (a shared memory)' : '64-bit addresses');
  const limits = { minimum: reader.u32(), hasMaximum: flags === 1 };
  if (limits.hasMaximum) reader.u32();
  return limits;
}

function readConstant(reader: WasmReader, what: string): Constant {
  const start = reader.position;
  const instruction = readInstruction(reader);
  if ((instruction.opcode !== Op.i32Const && instruction.opcode !== Op.i64Const) || reader.byte() !== Op.end) {
    throw new InvalidCodeError(`${what} must be a single integer constant.`);
  }
  return { ...instruction, bytes: reader.bytes.subarray(start, reader.position) };
}

function readImport(reader: WasmReader, into: WasmModule): void {
  const [module, name, kind] = [reader.name(), reader.name(), reader.byte()];
  if (kind === Kind.function) into.importedFunctions.push({ module, name, type: reader.u32() });
  else if (kind === Kind.memory) into.importedMemories.push({ module, name, ...readLimits(reader) });
  else {
    const what = kind === Kind.table ? 'table' : kind === Kind.global ? 'global' : 'tag';
    throw new InvalidCodeError(`it imports the ${what} ${preview(name)}. Only syscalls and memory may be imported.`);
  }
}

function readTable(reader: WasmReader): void {
  if (reader.byte() !== 0x70) throw unsupported('reference types (a table that does not hold functions)');
  readLimits(reader);
}

function readGlobal(reader: WasmReader) {
  readValueType(reader);
  return { mutable: reader.byte() === 1, initial: readConstant(reader, "a global's initial value") };
}

function readElement(reader: WasmReader) {
  if (reader.u32() !== 0) throw new InvalidCodeError('element segments must be active lists of function indices.');
  return { offset: readConstant(reader, "an element segment's offset"), functions: readVector(reader, readIndex) };
}

function readBody(section: WasmReader): FunctionBody {
  const reader = new WasmReader(section.sized());
  const locals = readVector(reader, () => ({ count: reader.u32(), type: readValueType(reader) }));
  const instructions = reader.rest();
  while (!reader.done) readInstruction(reader);
  return { locals, instructions };
}

function readData(reader: WasmReader) {
  if (reader.u32() !== 0) throw new InvalidCodeError('data segments must be active; passive ones need bulk memory.');
  return { offset: readConstant(reader, "a data segment's offset").operand, bytes: reader.sized() };
}

function readSection(id: number, reader: WasmReader): Partial<WasmModule> {
  switch (id) {
    case SectionId.type:
      return { types: readVector(reader, readType) };
    case SectionId.function:
      return { functions: readVector(reader, readIndex) };
    case SectionId.table:
      if (readVector(reader, readTable).length > 1) throw new InvalidCodeError('it has more than one table.');
      return {};
    case SectionId.memory:
      if (reader.u32() > 0) throw new InvalidCodeError('it defines its own memory. It must import env.memory.');
      return {};
    case SectionId.global:
      return { globals: readVector(reader, readGlobal) };
    case SectionId.export:
      return { exports: readVector(reader, () => ({ name: reader.name(), kind: reader.byte(), index: reader.u32() })) };
    case SectionId.start:
      throw new InvalidCodeError('it has a start section. Do that work in init.');
    case SectionId.element:
      return { elements: readVector(reader, readElement) };
    case SectionId.code:
      return { bodies: readVector(reader, readBody) };
    case SectionId.data:
      return { data: readVector(reader, readData) };
    case SectionId.dataCount:
      throw unsupported('bulk memory (a data count section)');
    case SectionId.tag:
      throw unsupported('exceptions');
    default:
      throw malformed(`${id} is not a section id`);
  }
}

function refuseFile(problem: string): never {
  throw new InvalidCodeError(`${problem}. Pass the bytes of the program's .opt.wasm.`);
}

/** Decodes a module, refusing every construct that a Vara.eth program cannot have. Types are not checked. */
export function decodeModule(wasm: Uint8Array): WasmModule {
  const module: WasmModule = {
    sections: new Map(),
    types: [],
    importedFunctions: [],
    importedMemories: [],
    functions: [],
    globals: [],
    exports: [],
    elements: [],
    bodies: [],
    data: [],
  };
  for (const [id, content] of readSections(wasm, refuseFile)) {
    if (id === SectionId.custom) continue;
    module.sections.set(id, content);
    const reader = new WasmReader(content);
    if (id === SectionId.import) readVector(reader, () => readImport(reader, module));
    else Object.assign(module, readSection(id, reader));
  }
  return module;
}

/** The type of function `index`. Imported functions are numbered first. */
export function functionType(module: WasmModule, index: number): FunctionType {
  const type = module.importedFunctions[index]?.type ?? module.functions[index - module.importedFunctions.length];
  return declaredType(module, type);
}

export function declaredType(module: WasmModule, index: number | undefined): FunctionType {
  const type = index === undefined ? undefined : module.types[index];
  if (!type) throw malformed('it refers to a function or type that does not exist');
  return type;
}

export const sectionSize = (module: WasmModule, id: number): number => module.sections.get(id)?.length ?? 0;

import { InvalidArgumentError, messageOf } from '../../errors.js';
import { escapeControls, preview } from '../../text.js';
import { InvalidCodeError } from './errors.js';
import { checkImports } from './imports.js';
import { Op } from './instructions.js';
import { decodeModule, functionType, Kind, SectionId, sectionSize, type WasmModule } from './module.js';
import { malformed } from './reader.js';

export const PAGE_BYTES = 65_536;
export const MAX_PAGES = 32_768;

const MAX_CODE_BYTES = 524_288;
const MAX_DATA_SEGMENTS = 1024;
const MAX_VALUES_PER_TYPE = 128;
const MAX_TYPE_SECTION_BYTES = 20_480;
const FUNCTION_EXPORTS = ['init', 'handle', 'handle_reply', 'handle_signal', 'state', 'metahash'];
const STACK_END_EXPORT = '__gear_stack_end';

/** Options of `validateCode`. */
export interface ValidateCodeOptions {
  /** Only warn about syscalls that exist on Vara but not on Vara.eth. The real network is never lenient. */
  lenient?: boolean;
}

/** What `validateCode` found in code that the network's validation accepts. */
export interface CodeReport {
  /** Sentences for the developer. */
  warnings: string[];
  /** Set if the network would accept the code and then fail every message to it; says why. Also among the warnings. */
  instantiationFault: string | null;
}

export interface InspectedCode extends CodeReport {
  module: WasmModule;
  staticPages: number;
  /** Memory below this address is not kept between executions. */
  stackEnd: number;
}

function checkTypes(module: WasmModule): void {
  if (module.types.some(({ params, results }) => params.length + results.length > MAX_VALUES_PER_TYPE)) {
    throw new InvalidCodeError(`a function type has more than ${MAX_VALUES_PER_TYPE} parameters and results.`);
  }
  if (sectionSize(module, SectionId.type) > MAX_TYPE_SECTION_BYTES) {
    throw new InvalidCodeError(`its type section is over ${MAX_TYPE_SECTION_BYTES} bytes.`);
  }
}

function readMemory({ importedMemories }: WasmModule) {
  const [memory, another] = importedMemories;
  if (!memory || another) throw new InvalidCodeError('it must import exactly one memory, as env.memory.');
  if (memory.minimum > MAX_PAGES) {
    throw new InvalidCodeError(`its memory starts with ${memory.minimum} pages; the limit is ${MAX_PAGES}.`);
  }
  return memory;
}

function checkFunctionExport(module: WasmModule, name: string, index: number): void {
  if (!FUNCTION_EXPORTS.includes(name)) {
    throw new InvalidCodeError(
      `it exports the function ${preview(name)}, but only ${FUNCTION_EXPORTS.join(', ')} are allowed. Upload the .opt.wasm file of the build.`,
    );
  }
  if (index < module.importedFunctions.length) throw new InvalidCodeError(`its export ${name} is an import.`);
  const { params, results } = functionType(module, index);
  if (params.length + results.length > 0) {
    throw new InvalidCodeError(`its export ${name} must have no parameters and no result.`);
  }
}

function checkExports(module: WasmModule): void {
  for (const { name, kind, index } of module.exports) {
    if (name === 'gear_gas') throw new InvalidCodeError('it exports gear_gas, a name that the network reserves.');
    if (kind === Kind.function) checkFunctionExport(module, name, index);
    if (kind === Kind.global && name !== STACK_END_EXPORT && module.globals[index]?.mutable) {
      throw new InvalidCodeError(`it exports the mutable global ${preview(name)}.`);
    }
  }
  if (!module.exports.some(({ name, kind }) => kind === Kind.function && (name === 'init' || name === 'handle'))) {
    throw new InvalidCodeError('it exports neither init nor handle.');
  }
}

function readStackEnd(module: WasmModule, staticBytes: number): number {
  const exported = module.exports.find(({ name, kind }) => name === STACK_END_EXPORT && kind === Kind.global);
  if (!exported) return 0;
  const initial = module.globals[exported.index]?.initial;
  if (initial?.opcode !== Op.i32Const) throw new InvalidCodeError(`${STACK_END_EXPORT} must be an i32 constant.`);
  const stackEnd = initial.operand;
  if (stackEnd % PAGE_BYTES !== 0) {
    throw new InvalidCodeError(`${STACK_END_EXPORT} is ${stackEnd}, which is not a multiple of ${PAGE_BYTES}.`);
  }
  if (stackEnd > staticBytes) {
    throw new InvalidCodeError(`${STACK_END_EXPORT} is ${stackEnd}, past the ${staticBytes} bytes of static memory.`);
  }
  return stackEnd;
}

function checkData({ data }: WasmModule, stackEnd: number, staticBytes: number): void {
  if (data.length > MAX_DATA_SEGMENTS) {
    throw new InvalidCodeError(`it has ${data.length} data segments; the limit is ${MAX_DATA_SEGMENTS}.`);
  }
  for (const [index, { offset, bytes }] of data.entries()) {
    if (offset < stackEnd) {
      throw new InvalidCodeError(`data segment ${index} starts at ${offset}, below the stack end ${stackEnd}.`);
    }
    if (offset + bytes.length > staticBytes) {
      throw new InvalidCodeError(`data segment ${index} ends past the ${staticBytes} bytes of static memory.`);
    }
  }
}

/** Leaves type checking and section order to the JavaScript engine. */
function checkWellFormed(wasm: Uint8Array<ArrayBuffer>): void {
  if (WebAssembly.validate(wasm)) return;
  let reason = 'it does not type-check';
  try {
    new WebAssembly.Module(wasm);
  } catch (error) {
    // Only compiling tells why.
    reason = escapeControls(messageOf(error));
  }
  throw malformed(reason);
}

function findInstantiationFault(module: WasmModule): string | null {
  const memory = readMemory(module);
  const foreign = [memory, ...module.importedFunctions].find((entry) => entry.module !== 'env');
  if (foreign) return `it imports ${preview(foreign.name)} from ${preview(foreign.module)} instead of "env".`;
  if (memory.name !== 'memory') return `it imports its memory as ${preview(memory.name)} instead of "memory".`;
  return memory.hasMaximum ? 'its memory import declares a maximum size. Build it without one.' : null;
}

/** `validateCode`, also giving what a host needs to run the code. */
export function inspectCode(wasm: Uint8Array, { lenient = false }: ValidateCodeOptions = {}): InspectedCode {
  if (!(wasm instanceof Uint8Array)) {
    throw new InvalidArgumentError(`The code must be a Uint8Array of WASM, not ${preview(wasm)}.`);
  }
  if (wasm.length > MAX_CODE_BYTES) {
    throw new InvalidCodeError(
      `it is ${wasm.length} bytes and the limit is ${MAX_CODE_BYTES}. Upload the .opt.wasm file of a release build.`,
    );
  }
  // The decoded module holds views of these bytes, so they must not be the caller's to change.
  const bytes = new Uint8Array(wasm);
  const module = decodeModule(bytes);
  checkTypes(module);
  const warnings = checkImports(module, lenient);
  checkExports(module);
  const staticPages = readMemory(module).minimum;
  const stackEnd = readStackEnd(module, staticPages * PAGE_BYTES);
  checkData(module, stackEnd, staticPages * PAGE_BYTES);
  checkWellFormed(bytes);

  if (wasm.length + sectionSize(module, SectionId.code) > MAX_CODE_BYTES) {
    warnings.push(
      `The network may reject this code: gas metering can double its code section, which would take its ${wasm.length} bytes over the limit of ${MAX_CODE_BYTES}.`,
    );
  }
  const instantiationFault = findInstantiationFault(module);
  if (instantiationFault) warnings.push(`Every message to this code will fail: ${instantiationFault}`);
  return { module, staticPages, stackEnd, warnings, instantiationFault };
}

/** Checks WASM by the rules of the network, offline. Throws `InvalidCodeError`, naming the first rule it breaks. */
export function validateCode(wasm: Uint8Array, options?: ValidateCodeOptions): CodeReport {
  const { warnings, instantiationFault } = inspectCode(wasm, options);
  return { warnings, instantiationFault };
}

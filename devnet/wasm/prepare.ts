import { messageOf } from '../../src/errors.js';
import { InvalidCodeError } from '../../src/protocol/wasm/errors.js';
import type { WasmModule } from '../../src/protocol/wasm/module.js';
import { type CodeReport, inspectCode, type ValidateCodeOptions } from '../../src/protocol/wasm/validate.js';
import { instantiationGas } from './gas.js';
import { instrument } from './instrument.js';

/** Validated and compiled code, shared by all programs that have it. */
export interface PreparedCode extends CodeReport {
  instrumented: Uint8Array;
  compiled: WebAssembly.Module;
  imports: string[];
  data: WasmModule['data'];
  staticPages: number;
  stackEnd: number;
  instantiationGas: number;
}

function compile(instrumented: Uint8Array<ArrayBuffer>): WebAssembly.Module {
  try {
    return new WebAssembly.Module(instrumented);
  } catch (cause) {
    throw new InvalidCodeError(`it does not compile once metered: ${messageOf(cause)}`, { cause });
  }
}

/** Throws `InvalidCodeError` for code that the network would reject. */
export function prepareCode(wasm: Uint8Array, options?: ValidateCodeOptions): PreparedCode {
  const { module, ...facts } = inspectCode(wasm, options);
  const instrumented = instrument(module);
  return {
    ...facts,
    instrumented,
    compiled: compile(instrumented),
    imports: module.importedFunctions.map(({ name }) => name),
    data: module.data,
    instantiationGas: instantiationGas(module),
  };
}

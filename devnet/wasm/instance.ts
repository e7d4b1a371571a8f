import { PAGE_BYTES } from '../../src/protocol/wasm/validate.js';
import { GasMeter, WRITTEN_CHUNK_GAS } from './gas.js';
import { hostTrap, trap } from './halt.js';
import type { InstrumentedExports } from './instrument.js';
import { LiveMemory } from './live-memory.js';
import type { PreparedCode } from './prepare.js';
import type { ProgramMemory } from './program-memory.js';

/** One program's WASM instance, and the metered access to it that syscalls have. */
export class Instance {
  readonly memory: LiveMemory;
  readonly exports: InstrumentedExports;
  readonly gas: GasMeter;

  constructor(
    readonly code: PreparedCode,
    syscalls: WebAssembly.ModuleImports,
  ) {
    this.memory = new LiveMemory(code);
    this.exports = new WebAssembly.Instance(code.compiled, {
      env: { ...syscalls, memory: this.memory.wasmMemory },
      host: { onWrite: (address: number, length: number) => this.#onStore(address >>> 0, length) },
    }).exports as InstrumentedExports;
    this.gas = new GasMeter(this.exports.gas);
  }

  /** Makes the instance as good as new, but for `memory`. */
  reset(memory: ProgramMemory, gasLimit: bigint): void {
    this.memory.load(memory);
    this.exports.reset();
    this.exports.memoryBytes.value = this.memory.size;
    this.gas.start(gasLimit);
  }

  growTo(pages: number): void {
    this.memory.resize(pages);
    this.exports.memoryBytes.value = pages * PAGE_BYTES;
  }

  /** A view, valid until the program runs on. */
  read(address: number, length: number): Buffer {
    this.#checkPointer(address, length);
    return this.memory.bytes.subarray(address, address + length);
  }

  write(address: number, bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    this.#checkPointer(address, bytes.length);
    this.#payForWrite(address, bytes.length);
    this.memory.bytes.set(bytes, address);
  }

  #checkPointer(address: number, length: number): void {
    if (!this.memory.contains(address, length)) {
      throw hostTrap(`passed a syscall ${length} bytes at ${address}, outside its ${this.memory.size} bytes of memory`);
    }
  }

  #onStore(address: number, length: number): void {
    if (!this.memory.contains(address, length)) {
      throw trap('UnreachableInstruction', 'WASM trap: memory access out of bounds');
    }
    this.#payForWrite(address, length);
  }

  #payForWrite(address: number, length: number): void {
    const chunks = this.memory.noteWrite(address, length);
    if (chunks > 0) this.gas.charge(chunks * WRITTEN_CHUNK_GAS);
  }
}

import { SectionId, sectionSize, type WasmModule } from '../../src/protocol/wasm/module.js';
import type { Allocations } from './allocations.js';
import { outOfGas } from './halt.js';

/** One flat rate stands for the network's weights per instruction. */
export const INSTRUCTION_GAS = 3000;
/** For each kept chunk that an execution writes. It also stands for reading, which is not seen. */
export const WRITTEN_CHUNK_GAS = 147_000_000;
/** Set aside, not burned, for each block of a wait or a delay. */
const GAS_PER_BLOCK_HELD = 100;

const LOADING_GAS = 75_000_000;
const ALLOCATIONS_GAS = 25_000_000;
const GAS_PER_ALLOCATED_RANGE = 20_559;
const GAS_PER_METERED_BYTE = 368;
/** By how much the network's metering is estimated to grow a code section. */
const METERING_GROWTH = 1.75;
const DATA_BLOCK_BYTES = 4096;
const GAS_PER_DATA_BLOCK = 2_523_136;

export function loadingGas({ ranges }: Allocations): number {
  return LOADING_GAS + (ranges.length > 0 ? ALLOCATIONS_GAS + GAS_PER_ALLOCATED_RANGE * ranges.length : 0);
}

export function instantiationGas(module: WasmModule): number {
  const blocks = new Set<number>();
  for (const { offset, bytes } of module.data) {
    const end = offset + bytes.length;
    for (let at = offset; at < end; at += DATA_BLOCK_BYTES - (at % DATA_BLOCK_BYTES)) {
      blocks.add(Math.floor(at / DATA_BLOCK_BYTES));
    }
  }
  return (
    sectionSize(module, SectionId.code) * METERING_GROWTH * GAS_PER_METERED_BYTE + blocks.size * GAS_PER_DATA_BLOCK
  );
}

/** The host's side of the counter that the instrumented code pays from. */
export class GasMeter {
  #limit = 0n;
  #held = 0n;

  constructor(private readonly counter: WebAssembly.Global) {}

  start(limit: bigint): void {
    this.counter.value = limit;
    this.#limit = limit;
    this.#held = 0n;
  }

  /** Negative once the gas has run out. */
  get left(): bigint {
    return this.counter.value;
  }

  get burned(): bigint {
    return this.#limit - this.#held - (this.left < 0n ? 0n : this.left);
  }

  charge(amount: number): void {
    const left = this.left - BigInt(amount);
    this.counter.value = left;
    if (left < 0n) throw outOfGas();
  }

  canHold(blocks: number): boolean {
    return this.left >= blocks * GAS_PER_BLOCK_HELD;
  }

  hold(blocks: number): void {
    this.charge(blocks * GAS_PER_BLOCK_HELD);
    this.#held += BigInt(blocks * GAS_PER_BLOCK_HELD);
  }
}

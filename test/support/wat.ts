import wabt from 'wabt';

const tools = await wabt();

/** Assembles WebAssembly text, with every feature on and nothing validated. */
export function assemble(wat: string): Uint8Array {
  const module = tools.parseWat('test.wat', wat, { exceptions: true, threads: true, tail_call: true });
  try {
    return module.toBinary({}).buffer;
  } finally {
    module.destroy();
  }
}

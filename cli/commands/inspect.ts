import type { Command } from 'commander';
import type { Address } from 'viem';
import { WVARA_DECIMALS } from '../../src/protocol/limits.js';
import type { ProgramStatus } from '../../src/protocol/state.js';
import { hex } from '../options.js';
import { printJson, printTable } from '../output.js';
import { addConnectionOptions, type ConnectionFlags } from '../programs/options.js';

function statusOf(program: ProgramStatus): string {
  if ('Active' in program) return program.Active.initialized ? 'active' : 'uninitialized';
  return 'Exited' in program ? 'exited' : 'terminated';
}

async function run(address: Address, options: ConnectionFlags): Promise<void> {
  const { formatEther, formatUnits } = await import('viem');
  const { withClient } = await import('../programs/connection.js');
  const { codeIdOf } = await import('../programs/methods.js');
  await withClient(options, { signs: false }, async (api) => {
    const codeId = await codeIdOf(api, address);
    const mirror = api.eth.mirror(address);
    const [state, nonce, initializer, exited, inheritor, mirrorBalance] = await Promise.all([
      api.getProgramState(address, { verify: true, timeout: options.timeout }),
      mirror.nonce(),
      mirror.initializer(),
      mirror.exited(),
      mirror.inheritor(),
      api.eth.publicClient.getBalance({ address }),
    ]);
    const { stateHash, balance, executableBalance } = state;
    const facts = {
      address,
      codeId,
      status: statusOf(state.program),
      stateHash,
      nonce,
      initializer,
      inheritor: exited ? inheritor : null,
    };
    if (options.json) return printJson({ ...facts, balance, mirrorBalance, executableBalance });
    printTable([
      ['program', address],
      ['code', codeId],
      ['status', facts.status],
      ['state hash', stateHash],
      ['nonce', nonce],
      ['balance', `${formatEther(balance)} ETH (the Mirror holds ${formatEther(mirrorBalance)})`],
      ['executable balance', `${formatUnits(executableBalance, WVARA_DECIMALS)} wVARA`],
      ['initializer', initializer],
      ['inheritor', facts.inheritor ?? 'none'],
    ]);
  });
}

export function register(program: Command): void {
  const command = program
    .command('inspect')
    .description("show a program's committed state")
    .argument('<program>', "the program's address", hex(20));
  addConnectionOptions(command).action(run);
}

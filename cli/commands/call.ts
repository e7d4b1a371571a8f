import type { Command } from 'commander';
import type { Address } from 'viem';
import type { QueryOptions } from '../../src/program/types.js';
import { hex, option } from '../options.js';
import { printJson, printLine } from '../output.js';
import {
  ARGUMENTS_HELP,
  addConnectionOptions,
  type ConnectionFlags,
  encodingOption,
  idlOption,
  valueOption,
} from '../programs/options.js';

interface Options extends ConnectionFlags, Pick<QueryOptions, 'from' | 'value' | 'encoding'> {
  idl?: string;
}

async function run(address: Address, name: string, texts: string[], options: Options): Promise<void> {
  const { withClient } = await import('../programs/connection.js');
  const { findMethod } = await import('../programs/methods.js');
  const { toJson } = await import('../../src/sails/codec/values.js');
  const { from, value, encoding, timeout } = options;
  await withClient(options, { signs: false }, async (api) => {
    const { target, method, args } = await findMethod(api, address, name, texts, options.idl);
    const given = [...args, { from, value, encoding, timeout }];
    if (target.kind === 'query') {
      const result = toJson(await method(...given));
      return printJson(options.json ? { result } : result);
    }
    const simulation = await method.simulate(...given);
    const result = toJson(simulation.result);
    const events = simulation.events?.map((event) => ({ ...event, args: toJson(event.args) })) ?? null;
    if (options.json) return printJson({ result, value: simulation.value, events });
    printJson(result);
    for (const event of events ?? []) printLine(`would emit ${event.name} ${JSON.stringify(event.args)}`);
  });
}

export function register(program: Command): void {
  const command = program
    .command('call')
    .description('read a query, or simulate a call; nothing is sent')
    .argument('<program>', "the program's address", hex(20))
    .argument('<function>', 'its name, such as Vft.BalanceOf')
    .argument('[args...]', ARGUMENTS_HELP)
    .addOption(idlOption())
    .addOption(option('--from <address>', 'sender that the program sees').argParser(hex(20)))
    .addOption(valueOption())
    .addOption(encodingOption());
  addConnectionOptions(command).action(run);
}

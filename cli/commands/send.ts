import type { Command } from 'commander';
import type { Address } from 'viem';
import { InvalidArgumentError } from '../../src/errors.js';
import type { CallOptions, SentCall } from '../../src/program/types.js';
import { hex, option } from '../options.js';
import { printJson, printNote, printTable } from '../output.js';
import {
  ARGUMENTS_HELP,
  addConnectionOptions,
  type ConnectionFlags,
  encodingOption,
  idlOption,
  keyFileOption,
  valueOption,
} from '../programs/options.js';

interface Options extends ConnectionFlags, Pick<CallOptions, 'via' | 'value' | 'encoding'> {
  idl?: string;
  wait?: 'committed' | 'finalized';
}

async function run(address: Address, name: string, texts: string[], options: Options): Promise<void> {
  const { withClient } = await import('../programs/connection.js');
  const { findMethod } = await import('../programs/methods.js');
  const { toJson } = await import('../../src/sails/codec/values.js');
  const { via, value, encoding, timeout, wait } = options;
  await withClient(options, { signs: true }, async (api) => {
    const { target, method, args } = await findMethod(api, address, name, texts, options.idl);
    if (target.kind === 'query')
      throw new InvalidArgumentError(`${name} is a query. Read it with "call", which is free.`);
    const sent = (await method(...args, { via, value, encoding, timeout })) as SentCall;
    if (wait) printNote(`${sent.txHash} has run. Waiting until it is ${wait}…`);
    const commitment = wait && (await sent[wait]({ timeout }));

    const { messageId, txHash, attestation } = sent;
    const result = toJson(sent.result);
    const transferFailed = (sent.via === 'mirror' && sent.transferFailed) || undefined;
    if (options.json) {
      return printJson({
        result,
        value: sent.value,
        transferFailed,
        via: sent.via,
        messageId,
        txHash,
        attestation,
        commitment,
      });
    }
    printTable([
      ['result', JSON.stringify(result)],
      ...(sent.value > 0n
        ? [['value', `${sent.value} wei${transferFailed ? ', which the Mirror could not pay' : ''}`]]
        : []),
      ['message', messageId],
      ['attestation', attestation.kind === 'validator' ? `validator ${attestation.signer}` : attestation.kind],
      ...(commitment ? [[wait, `in block ${commitment.blockNumber} (proof: ${commitment.proof})`]] : []),
    ]);
  });
}

export function register(program: Command): void {
  const command = program
    .command('send')
    .description("call a program's function, and print its verified result")
    .argument('<program>', "the program's address", hex(20))
    .argument('<function>', 'its name, such as Vft.Transfer')
    .argument('[args...]', ARGUMENTS_HELP)
    .addOption(idlOption())
    .addOption(
      option('--via <way>', 'how to send (default: injected, or mirror with --value)').choices(['injected', 'mirror']),
    )
    .addOption(valueOption())
    .addOption(encodingOption())
    .addOption(option('--wait <status>', 'also follow it to Ethereum').choices(['committed', 'finalized']))
    .addOption(keyFileOption());
  addConnectionOptions(command).action(run);
}

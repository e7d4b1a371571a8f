import type { Command } from 'commander';
import type { Address, Hex } from 'viem';
import { messageOf } from '../../src/errors.js';
import type { DeployProgress } from '../../src/program/deploy.js';
import { WVARA_DECIMALS } from '../../src/protocol/limits.js';
import type { Encoding } from '../../src/sails/model.js';
import { hex, option } from '../options.js';
import { printJson, printLine, printNote } from '../output.js';
import {
  ARGUMENTS_HELP,
  addConnectionOptions,
  amount,
  type ConnectionFlags,
  encodingOption,
  idlOption,
  keyFileOption,
  valueOption,
} from '../programs/options.js';
import { findRunningDev } from '../workspace.js';

interface Options extends ConnectionFlags {
  idl?: string;
  executableBalance?: bigint;
  value?: bigint;
  encoding?: Encoding;
  salt?: Hex;
  abiInterface?: Address;
  lenient?: boolean;
}

const STEPS = {
  uploading: 'Uploading the code',
  validating: "Waiting for the validators' verdict",
  creating: 'Creating and funding the program',
  initializing: 'Initialising it',
};

function showProgress(progress: DeployProgress): void {
  if (progress.step === 'warning') printNote(`warning: ${progress.message}`);
  else if (progress.step !== 'done') printNote(`${STEPS[progress.step]}…`);
}

async function run(path: string, name: string | undefined, texts: string[], options: Options): Promise<void> {
  const { readBinaryFile } = await import('../../runtime/text-file.js');
  const { loadIdlFile, MAX_WASM_FILE_BYTES } = await import('../../runtime/idl-file.js');
  const { withClient } = await import('../programs/connection.js');
  const { embeddedIdl, parseArguments } = await import('../programs/methods.js');
  const { generateCodeHash } = await import('../../src/protocol/ids.js');
  const wasm = readBinaryFile(path, MAX_WASM_FILE_BYTES);
  const idl = options.idl ? await loadIdlFile(options.idl) : undefined;
  const described = idl ?? (await embeddedIdl(wasm, path));
  const init =
    name === undefined ? undefined : ([name, ...parseArguments(described.getConstructor(name), texts)] as const);

  await withClient(options, { signs: true }, async (api) => {
    const { address } = await api.deploy({ ...options, wasm, idl: described, init, onProgress: showProgress });
    const dev = findRunningDev();
    if (idl && dev?.databaseUrl && dev.network.ethRpc[0] === api.network.ethRpc[0]) {
      const { registerIdl } = await import('../../indexer/index.js');
      await registerIdl({ databaseUrl: dev.databaseUrl, address, idl: idl.source }).catch((error) =>
        printNote(`warning: dev's indexer was not given the IDL: ${messageOf(error)}`),
      );
    }
    if (options.json) printJson({ address, codeId: generateCodeHash(wasm) });
    else printLine(address);
  });
}

export function register(program: Command): void {
  const command = program
    .command('deploy')
    .description('upload, create, fund and initialise a program, and print its address')
    .argument('<wasm>', "the program's .opt.wasm")
    .argument('[constructor]', 'its name; not needed if the only one takes no arguments')
    .argument('[args...]', ARGUMENTS_HELP)
    .addOption(idlOption())
    .addOption(
      option(
        '--executable-balance <wVARA>',
        'amount that pays for execution; never refunded (default: 1000)',
      ).argParser(amount(WVARA_DECIMALS)),
    )
    .addOption(valueOption())
    .addOption(encodingOption())
    .addOption(option('--salt <hex>', '32 bytes that fix the address (default: random)').argParser(hex(32)))
    .addOption(option('--abi-interface <address>', 'let Solidity call it; explorers show this ABI').argParser(hex(20)))
    .addOption(option('--lenient', 'accept a build for Vara, as "dev --lenient" does'))
    .addOption(keyFileOption());
  addConnectionOptions(command).action(run);
}

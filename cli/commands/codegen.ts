import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, parse } from 'node:path';
import type { Command } from 'commander';
import { InvalidArgumentError, messageOf } from '../../src/errors.js';
import { jsonOption, option } from '../options.js';
import { printJson, printLine } from '../output.js';

interface Options {
  out?: string;
  solidity?: boolean;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command('codegen')
    .description('write TypeScript types, or a Solidity interface, for a Sails program')
    .argument('<idl>', 'an .idl file, or a .wasm file that embeds one')
    .addOption(option('-o, --out <file>', 'file to write, or - for standard output (default: beside the IDL)'))
    .addOption(option('--solidity', 'write the Solidity interface and callbacks'))
    .addOption(jsonOption())
    .action(async (path: string, options: Options) => {
      const { loadIdlFile } = await import('../../runtime/idl-file.js');
      const { generate, isGenerated } = await import('../../src/sails/codegen/index.js');
      const { selectMembers } = await import('../../src/sails/codegen/solidity.js');
      const { dir, name } = parse(path);
      const idl = await loadIdlFile(path);
      const code = generate(idl, options.solidity ? 'solidity' : 'typescript', name);
      for (const note of options.solidity ? selectMembers(idl).leftOut : []) console.error(`Left out ${note}`);
      if (options.out === '-') return options.json ? printJson({ code }) : void process.stdout.write(code);

      const file = options.out ?? join(dir, `${name}.${options.solidity ? 'sol' : 'ts'}`);
      try {
        const existing = statSync(file, { throwIfNoEntry: false });
        if (existing?.isFile() && existing.size > 0 && !isGenerated(readFileSync(file, 'utf8'))) {
          throw new Error('it exists, and codegen did not write it');
        }
        mkdirSync(dirname(file), { recursive: true });
        writeFileSync(file, code);
      } catch (error) {
        throw new InvalidArgumentError(`Cannot write ${file}: ${messageOf(error)}. Name another file with --out.`);
      }
      if (options.json) printJson({ file });
      else printLine(`Wrote ${file}`);
    });
}

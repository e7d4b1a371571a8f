#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command } from 'commander';
import { messageOf } from '../src/errors.js';
import { escapeControls, redactUrls } from '../src/text.js';
import * as call from './commands/call.js';
import * as codegen from './commands/codegen.js';
import * as deploy from './commands/deploy.js';
import * as dev from './commands/dev.js';
import * as events from './commands/events.js';
import * as index from './commands/index.js';
import * as inspect from './commands/inspect.js';
import * as migrate from './commands/migrate.js';
import * as send from './commands/send.js';
import * as serve from './commands/serve.js';
import * as status from './commands/status.js';
import { dropUnsetVariables } from './options.js';

// Each command loads what it needs inside its action, so that none pays for another's imports.
const commands: { register(program: Command): void }[] = [
  dev,
  codegen,
  deploy,
  send,
  call,
  inspect,
  index,
  migrate,
  status,
  events,
  serve,
];

const { version, description } = createRequire(import.meta.url)('vara-eth-kit/package.json');

function printError(text: string): void {
  process.stderr.write(redactUrls(text).split('\n').map(escapeControls).join('\n'));
}

const program = new Command('vara-eth-kit')
  .description(description)
  .version(version)
  .configureOutput({ outputError: printError })
  .showHelpAfterError('Add --help for usage.');
for (const command of commands) command.register(program);
dropUnsetVariables(program);

// A reader that has seen enough, such as `head`, is no error.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));

try {
  await program.parseAsync();
} catch (error) {
  printError(`error: ${messageOf(error)}\n`);
  process.exitCode = 1;
}

import { type Command, InvalidArgumentError } from 'commander';
import { databaseUrlOption, schemaOption } from '../database.js';
import type { EventsFlags } from '../events/run.js';
import { integer, list, option } from '../options.js';

function argumentValue(text: string, previous?: EventsFlags['arg']): EventsFlags['arg'] {
  const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (previous === undefined) return name ? { [name]: value } : text;
  if (!name || typeof previous === 'string') {
    throw new InvalidArgumentError('Give each of several a name, as in to=0x… or order.side=Buy.');
  }
  if (Object.hasOwn(previous, name)) throw new InvalidArgumentError('That argument already has a value.');
  return { ...previous, [name]: value };
}

export function register(program: Command): void {
  const command = program.command('events').description('list or follow indexed events, or messages');
  const options = [
    option('--messages', 'show messages with their replies, instead of events'),
    option('--program <address>', 'only this program; repeatable').argParser(list),
    option('--code-id <hash>', 'only programs that run this code'),
    option('--service <name>', 'only this service, as the IDL names it'),
    option('--name <name>', 'only this event or method, as the IDL names it; repeatable').argParser(list),
    option('--arg <name=value>', 'only with this argument, or this unnamed value; repeatable').argParser(argumentValue),
    option('--sender <address>', 'only from this address; repeatable').argParser(list),
    option('--recipient <address>', 'only to this address; repeatable').argParser(list),
    option('--id <hash>', 'only this message id'),
    option('--tx-hash <hash>', 'only in this Ethereum transaction'),
    option('--from-block <number>', 'first block'),
    option('--to-block <number>', 'last block'),
    option('--from-time <time>', 'earliest date or ISO 8601 time'),
    option('--to-time <time>', 'latest date or ISO 8601 time'),
    option('--status <status>', 'preconfirmed, committed, finalized or dropped; repeatable').argParser(list),
    option('--origin <origin>', 'only messages sent this way')
      .choices(['mirror', 'injected'])
      .implies({ messages: true }),
    option('--failed', 'only messages whose reply is an error').implies({ messages: true }),
    option('--order <order>', 'oldest or newest first (default: desc)').choices(['asc', 'desc']),
    option('--limit <count>', 'stop after so many (default: 100, and none when following)').argParser(integer(1)),
    option('--all', 'print every matching row').conflicts('limit'),
    option('--cursor <cursor>', 'go on where an earlier list ended'),
    option('--follow', 'print changes as they happen').conflicts(['order', 'cursor', 'all']),
    option('--after <seq>', 'follow from after this change; 0 for all history')
      .argParser(integer(0))
      .conflicts(['order', 'cursor', 'all'])
      .implies({ follow: true }),
    option('--format <format>', 'how to print (default: table)').choices(['table', 'jsonl', 'csv']),
    option('--json', 'print JSON, as --format jsonl does').implies({ format: 'jsonl' }),
    databaseUrlOption(),
    schemaOption(),
  ];
  for (const each of options) command.addOption(each);
  command.action(async (flags: EventsFlags) => (await import('../events/run.js')).runEvents(flags));
}

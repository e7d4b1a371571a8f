import { type Command, InvalidArgumentError } from 'commander';
import { databaseUrlOption, schemaOption } from '../database.js';
import type { EventsFlags } from '../events/run.js';
import { integer, list, option } from '../options.js';

function namedValue(text: string, previous: Record<string, string> = {}): Record<string, string> {
  const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (!name) throw new InvalidArgumentError('Expected name=value, such as to=0x… or order.side=Buy.');
  if (Object.hasOwn(previous, name)) throw new InvalidArgumentError('That argument already has a value.');
  return { ...previous, [name]: value };
}

export function register(program: Command): void {
  const command = program.command('events').description('list or follow indexed events, or messages');
  const options = [
    option('--messages', 'messages with their replies, instead of events'),
    option('--program <address>', 'repeatable').argParser(list),
    option('--code-id <hash>', 'only programs that run this code'),
    option('--service <name>', 'as in the IDL'),
    option('--name <name>', 'of the event or method, as in the IDL; repeatable').argParser(list),
    option('--arg <name=value>', 'the value of an argument; repeatable').argParser(namedValue),
    option('--id <hash>', 'the message id'),
    option('--tx-hash <hash>', 'the Ethereum transaction'),
    option('--from-block <number>', 'the first block'),
    option('--to-block <number>', 'the last block'),
    option('--from-time <time>', 'the earliest date or ISO 8601 time'),
    option('--to-time <time>', 'the latest date or ISO 8601 time'),
    option('--status <status>', 'preconfirmed, committed, finalized or dropped; repeatable').argParser(list),
    option('--sender <address>', 'of a message; repeatable').argParser(list).implies({ messages: true }),
    option('--origin <origin>', 'of a message').choices(['mirror', 'injected']).implies({ messages: true }),
    option('--failed', 'only messages whose reply is an error').implies({ messages: true }),
    option('--order <order>', 'default: desc, newest first').choices(['asc', 'desc']),
    option('--limit <count>', 'stop after so many (default: 100, and none when following)').argParser(integer(1)),
    option('--all', 'every matching row').conflicts('limit'),
    option('--cursor <cursor>', 'go on where an earlier list ended'),
    option('--follow', 'print changes as they happen').conflicts(['order', 'cursor', 'all']),
    option('--after <seq>', 'follow from after this change; 0 for all history')
      .argParser(integer(0))
      .conflicts(['order', 'cursor', 'all'])
      .implies({ follow: true }),
    option('--format <format>', 'default: table').choices(['table', 'jsonl', 'csv']),
    option('--json', 'the same as --format jsonl').implies({ format: 'jsonl' }),
    databaseUrlOption(),
    schemaOption(),
  ];
  for (const each of options) command.addOption(each);
  command.action(async (flags: EventsFlags) => (await import('../events/run.js')).runEvents(flags));
}

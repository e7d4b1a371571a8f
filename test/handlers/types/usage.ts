// Compiled against the built package, and never run.

import { createHandlers, defineConfig, type HandlerEvent, startHandlerTest } from 'vara-eth-kit/indexer';
import { parseIdl } from 'vara-eth-kit/sails';
import { idl } from '../../../examples/token-balances/token.js';
import '../../../examples/token-balances/vara-eth.config.js';

type Equal<A, B> = [A, B] extends [B, A] ? (0 extends 1 & A ? false : true) : false;
const address = '0x00';
const token = { idl, address } as const;

const handlers = createHandlers<{ totals: { value: string } }>({
  migrations: { 1: { up: (trx) => trx.schema.createTable('totals').addColumn('value', 'numeric').execute() } },
})
  .on(token, 'Transfer', async ({ args }, trx) => {
    true satisfies Equal<typeof args, { from: `0x${string}`; to: `0x${string}`; value: bigint }>;
    await trx
      .insertInto('totals')
      .values({ value: String(args.value) })
      .execute();
    // @ts-expect-error
    trx.insertInto('other');
  })
  .on({ idl, codeId: [address], encoding: 'ethereum' }, 'Vft.Approval', ({ args }) => args.spender)
  .on({ idl: parseIdl(''), address }, 'Anything', ({ args }) => true satisfies Equal<typeof args, unknown>)
  .on(token, 'Transfer', (event: HandlerEvent<{ value: bigint }>) => event);

// @ts-expect-error
handlers.on(token, 'Transfers', () => {});
// @ts-expect-error
handlers.on(token, 'Approval', ({ args }) => args.to);
// @ts-expect-error
handlers.on({ idl }, 'Transfer', () => {});

defineConfig({ handlers });

const { db, emit } = await startHandlerTest(handlers);
const row = await db.selectFrom('totals').selectAll().executeTakeFirstOrThrow();
true satisfies Equal<typeof row.value, string>;
await emit(token, 'Transfer', { from: address, to: address, value: 1 });
// @ts-expect-error
await emit(token, 'Transfer', { from: address, value: 1n });

// Keeps the balance of every holder of every example token: vara-eth-kit dev --demo --config vara-eth.config.ts

import { generateCodeHash } from 'vara-eth-kit';
import { loadExample } from 'vara-eth-kit/devnet';
import { createHandlers, defineConfig } from 'vara-eth-kit/indexer';
import { idl } from './token.js';

interface Tables {
  balances: { token: string; holder: string; balance: string };
}

/** Where new tokens come from. */
const NOBODY = '0x0000000000000000000000000000000000000000';

export const tokens = { idl, codeId: generateCodeHash(loadExample('token').wasm) };

export const handlers = createHandlers<Tables>({
  migrations: {
    '001-balances': `
      create table balances (
        token text not null,
        holder text not null,
        balance numeric(78, 0) not null,
        primary key (token, holder)
      )`,
  },
}).on(tokens, 'Transfer', async ({ program, args: { from, to, value } }, trx) => {
  const add = (holder: string, amount: bigint) =>
    trx
      .insertInto('balances')
      .values({ token: program, holder, balance: String(amount) })
      .onConflict((conflict) =>
        conflict
          .columns(['token', 'holder'])
          .doUpdateSet({ balance: (eb) => eb('balances.balance', '+', String(amount)) }),
      )
      .execute();

  if (from !== NOBODY) await add(from, -value);
  await add(to, value);
});

export default defineConfig({ handlers });

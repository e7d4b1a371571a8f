// The demo uses only what the package exports, as a dApp would.

import { sql } from 'kysely';
import { type Devnet, loadExample } from '../../devnet/index.js';
import { type Indexer, openDatabase } from '../../indexer/index.js';
import { connect } from '../../src/index.js';
import { type Idl, parseIdl } from '../../src/sails/index.js';
import { formatTable } from '../output.js';

/** The part of what `codegen` writes for the token that is used here. */
type Token = {
  constructors: { Init: { args: [name: string, symbol: string, decimals: number] } };
  services: {
    vft: {
      name: 'Vft';
      functions: {
        transfer: { name: 'Transfer'; kind: 'call'; args: [to: string, value: bigint]; result: boolean };
        balanceOf: { name: 'BalanceOf'; kind: 'query'; args: [account: string]; result: bigint };
      };
      events: Record<never, never>;
    };
  };
};

const QUERIES = [
  'select origin, method, args, result, status from vara_eth.messages order by position',
  "select name, args->>'to' as to, args->>'value' as value, evidence, status from vara_eth.program_events order by position",
];

const shorten = (text: string) => text.replace(/(0x[\da-f]{4})[\da-f]{32,}([\da-f]{4})/g, '$1…$2');

async function showRows(databaseUrl: string, say: (line: string) => void): Promise<void> {
  const db = await openDatabase({ databaseUrl });
  try {
    for (const query of QUERIES) {
      const { rows } = await sql.raw<object>(query).execute(db);
      const cells = rows.map((row) =>
        Object.values(row).map((cell) => shorten(typeof cell === 'string' ? cell : JSON.stringify(cell))),
      );
      say('');
      say(`   ${query};`);
      for (const line of formatTable([Object.keys(rows[0] ?? {}), ...cells])) say(`     ${line}`);
    }
  } finally {
    await db.destroy();
  }
}

export async function runDemo(
  { network, accounts: [account, friend] }: Devnet,
  { indexer, databaseUrl }: { indexer: Indexer; databaseUrl: string },
  say: (line: string) => void,
  signal: AbortSignal,
): Promise<void> {
  const api = await connect({ network, account, signal });
  try {
    say('1. Deploying the example token. Its code travels in a real blob, which takes a few seconds.');
    const { wasm, idl: text } = loadExample('token');
    const idl: Idl<Token> = parseIdl(text);
    const token = await api.deploy({ wasm, idl, init: ['Init', 'Gold', 'GLD', 12], signal });
    say(`   program ${token.address}`);

    say('2. Transferring 100 through its Mirror on Ethereum.');
    const mirrored = await token.vft.transfer(friend.address, 100n, { via: 'mirror', signal });
    say(`   reply ${mirrored.result}, to message ${mirrored.messageId}`);

    say('3. Transferring 5 by an injected transaction.');
    const started = performance.now();
    const sent = await token.vft.transfer(friend.address, 5n, { signal });
    const proof =
      sent.attestation.kind === 'threshold' ? "the validators' FROST signature" : "one validator's signature";
    say(`   reply ${sent.result} after ${Math.round(performance.now() - started)} ms, verified by ${proof}`);
    const { blockNumber } = await sent.committed({ signal });
    say(`   committed to Ethereum in block ${blockNumber}`);

    say('4. Reading the balance with calculateReplyForHandle.');
    say(`   ${friend.address} has ${await token.vft.balanceOf(friend.address, { signal })}`);

    say('5. What the indexer has put in Postgres:');
    await indexer.waitForBlock(Number(blockNumber), { signal });
    await showRows(databaseUrl, say);
  } finally {
    await api.disconnect();
  }
}

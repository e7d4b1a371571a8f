// The least an indexer can do: fetch, decode and COPY one row for each log, then index them. It checks nothing,
// keeps no cursor and knows no reorg.
//
// Usage: baseline.mjs ETH_RPC ROUTER LAST_BLOCK LOGS DATABASE_URL

import { pipeline } from 'node:stream/promises';
import pg from 'pg';
import copyStreams from 'pg-copy-streams';

const [url, router, lastBlock, total, databaseUrl] = process.argv.slice(2);
const LOGS_A_REQUEST = 5000;
const AHEAD = 3;

async function getLogs(address, from, to) {
  const params = [{ address, fromBlock: `0x${from.toString(16)}`, toBlock: `0x${to.toString(16)}` }];
  const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'eth_getLogs', params });
  const response = await fetch(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body });
  return (await response.json()).result;
}

const word = (data, index) => data.slice(2 + index * 64, 66 + index * 64);
const hash = (data, index) => `0x${word(data, index)}`;
const uint = (data, index) => String(BigInt(hash(data, index)));
const address = (data) => `0x${data.slice(26, 66)}`;
function bytes(data, index) {
  const at = Number(hash(data, index)) / 32;
  return `0x${data.slice(66 + at * 64, 66 + at * 64 + Number(hash(data, at)) * 2)}`;
}

const EVENTS = {
  '0x8008ec1d': ['ProgramCreated', (topics, data) => ({ actorId: address(data), codeId: topics[1] })],
  '0x9d835932': [
    'MessageQueueingRequested',
    (topics, data) => ({
      id: hash(data, 0),
      source: address(topics[1]),
      payload: bytes(data, 1),
      value: uint(data, 2),
      callReply: uint(data, 3) === '1',
    }),
  ],
  '0xe240a19e': [
    'Reply',
    (topics, data) => ({
      payload: bytes(data, 0),
      value: uint(data, 1),
      replyTo: hash(data, 2),
      replyCode: topics[1].slice(0, 10),
    }),
  ],
  '0x9c4ffe72': [
    'Message',
    (topics, data) => ({
      id: hash(data, 0),
      destination: address(topics[1]),
      payload: bytes(data, 1),
      value: uint(data, 2),
    }),
  ],
  '0x5c601f20': ['StateChanged', (_topics, data) => ({ stateHash: data })],
  '0xddf252ad': [
    'Transfer',
    (topics, data) => ({ from: address(topics[1]), to: address(topics[2]), value: uint(data, 0) }),
  ],
};

function toLine(log) {
  const [name, decode] = EVENTS[log.topics[0].slice(0, 10)];
  const time = new Date(log.blockTimestamp * 1000).toISOString();
  const args = JSON.stringify(decode(log.topics, log.data));
  return `${Number(log.blockNumber)}\t${Number(log.logIndex)}\t${time}\t${log.transactionHash}\t${log.address}\t${name}\t${args}\n`;
}

async function* lines() {
  const created = await getLogs(router, 0, Number(lastBlock));
  const mirrors = created.map((log) => address(log.data));
  yield created.map(toLine).join('');
  const span = Math.ceil((lastBlock * LOGS_A_REQUEST) / total);
  const pending = [];
  for (let from = 0; from <= lastBlock || pending.length > 0; from += span) {
    if (from <= lastBlock) pending.push(getLogs(mirrors, from, Math.min(lastBlock, from + span - 1)));
    if (pending.length === AHEAD || from > lastBlock) yield (await pending.shift()).map(toLine).join('');
  }
}

const client = new pg.Client(databaseUrl);
await client.connect();
await client.query(
  'create table logs (block_number bigint, log_index int, block_time timestamptz, tx_hash text, address text, name text, args jsonb)',
);
await pipeline(lines, client.query(copyStreams.from('copy logs from stdin')));
await client.query(`alter table logs add primary key (block_number, log_index);
  create index on logs (address, block_number); create index on logs (tx_hash)`);
await client.end();

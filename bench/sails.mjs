// Decoding speed against @polkadot/types-codec, and the size of the /sails bundle.

import assert from 'node:assert/strict';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { TypeRegistry } from '@polkadot/types';
import { bool, Enum, Null, Option, Struct, Text, U8aFixed, u8, u32, u64, u128, u256, Vec } from '@polkadot/types-codec';
import { build } from 'esbuild';
import { parseIdl } from '../dist/src/sails/index.js';
import { percentile, report } from './report.mjs';

const idl = parseIdl(`
  type Line = struct { sku: str, count: u32, price: u128, gift: bool };
  type Order = struct {
    id: u64,
    buyer: struct { account: actor_id, name: str, tier: u8 },
    lines: vec Line,
    note: opt str,
    status: enum { Open, Shipped: struct { at: u64, carrier: str } },
  };
  service Vft { events { Transfer: struct { from: actor_id, to: actor_id, value: u256 } } };
  service Shop { events { Ordered: Order } };
`);

// The reference's classes are built once, as the IDL is parsed once.
const registry = new TypeRegistry();
const ActorId = U8aFixed.with(256);
const Transfer = Struct.with({ service: Text, name: Text, from: ActorId, to: ActorId, value: u256 });
const Ordered = Struct.with({
  service: Text,
  name: Text,
  id: u64,
  buyer: Struct.with({ account: ActorId, name: Text, tier: u8 }),
  lines: Vec.with(Struct.with({ sku: Text, count: u32, price: u128, gift: bool })),
  note: Option.with(Text),
  status: Enum.with({ Open: Null, Shipped: Struct.with({ at: u64, carrier: Text }) }),
});

const address = (index) => `0x${(0x10000000 + index).toString(16).repeat(5)}`;
const many = (make) => Array.from({ length: 256 }, (_, index) => Buffer.from(make(index)).toString());
const transfers = many((index) =>
  idl.encodeEvent('Vft', 'Transfer', {
    from: address(index),
    to: address(index + 1),
    value: BigInt(index) * 10n ** 18n,
  }),
);
const orders = many((index) =>
  idl.encodeEvent('Shop', 'Ordered', {
    id: index,
    buyer: { account: address(index), name: `Buyer ${index}`, tier: 2 },
    lines: [1, 2, 3].map((count) => ({ sku: `SKU-${index}-${count}`, count, price: 10n ** 15n, gift: count === 2 })),
    note: 'Leave at the door',
    status: { Shipped: { at: 1_700_000_000_000, carrier: 'Post' } },
  }),
);

function perSecond(payloads, decode) {
  const start = performance.now();
  let count = 0;
  for (; performance.now() - start < 100; count += payloads.length) assert(payloads.every(decode));
  return (count * 1000) / (performance.now() - start);
}

/** Both start from hex, as a node gives it. Rounds alternate, so that a busy machine slows both. */
function compare(name, payloads, Reference, field) {
  const ours = (hex) => idl.decodeEvent(hex);
  const theirs = (hex) => new Reference(registry, hex);
  assert.equal(theirs(payloads[7]).get(field).toBigInt(), ours(payloads[7]).args[field]);
  const rounds = Array.from({ length: 11 }, () => [perSecond(payloads, ours), perSecond(payloads, theirs)]).slice(2);
  const median = (pick) => percentile(rounds.map(pick), 0.5);
  report(
    `Decode ${name}`,
    median(([own]) => own),
    { unit: '/s' },
  );
  report(
    `Decode ${name}, against @polkadot/types-codec`,
    median(([own, other]) => own / other),
    { unit: 'x', atLeast: 5 },
  );
}

compare('a VFT Transfer', transfers, Transfer, 'value');
compare('a nested struct', orders, Ordered, 'id');

const { outputFiles } = await build({
  entryPoints: [fileURLToPath(new URL('../dist/src/sails/index.js', import.meta.url))],
  bundle: true,
  minify: true,
  format: 'esm',
  platform: 'browser',
  external: ['viem'],
  write: false,
});
const [bundle] = outputFiles;
report('/sails for a browser, gzipped, viem not counted', gzipSync(bundle.contents, { level: 9 }).length / 1000, {
  unit: 'kB',
  atMost: 15,
});
report('Uses of eval or Function in it', bundle.text.match(/\b(eval|Function)\s*\(/g)?.length ?? 0, { atMost: 0 });

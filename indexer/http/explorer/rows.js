// One line or a few for each kind of record.

import { h } from './dom.js';
import { clip, count, ether, fields, shortLink, shortValue, time } from './format.js';

const MEANINGS = {
  preconfirmed: 'A node has shown it. It is not on Ethereum yet.',
  committed: 'In an Ethereum block that is not final yet.',
  finalized: 'In a final Ethereum block.',
  dropped: 'The execution that a node showed was abandoned.',
};

const badge = (status) => h(`span.badge.${status}`, { title: MEANINGS[status] ?? '' }, status);

const heading = (name, ...after) => h('div.line', {}, h('bdi.name', {}, name), h('span.after', {}, after));

const facts = (...items) =>
  h(
    'div.facts',
    {},
    items.filter(Boolean).map((item) => h('span', {}, item)),
  );

const stamp = (row) => [badge(row.status), time(row.seenAt ?? row.blockTime)];

const block = ({ blockNumber }) => blockNumber !== null && `block ${count(blockNumber)}`;

const title = (service, name) => [service && h('span.service', {}, `${clip(service)}.`), clip(name)];

function rawBytes(payload) {
  if (payload === null) return h('span.label', {}, 'payload unknown');
  const size = payload.length / 2 - 1;
  return [size > 0 && h('span.field', {}, shortValue(payload)), h('span.label', {}, `${count(size)} bytes`)];
}

function content(row, isDecoded) {
  const shown = isDecoded ? fields(row.args ?? []) : rawBytes(row.payload);
  return [h('div.values', {}, shown), row.decodeError && h('div.outcome.warn', {}, clip(row.decodeError))];
}

function outcome(row) {
  if (row.replyCode === null) return h('div.outcome.waiting', {}, 'No reply yet');
  const isError = !row.replyCode.startsWith('0x00');
  const parts = [
    isError && h('bdi.field', {}, clip(row.error ?? row.replyCode)),
    row.result !== null && h('span.field', {}, shortValue(row.result)),
    !isError && row.result === null && (row.method || row.replyPayload === '0x' ? 'ok' : rawBytes(row.replyPayload)),
    row.replyValue !== '0' && h('span.field', {}, ` ${ether(row.replyValue)}`),
    row.replyStatus !== row.status && h('span.label', {}, ` reply ${row.replyStatus}`),
  ];
  return h(`div.outcome.${isError ? 'bad' : 'good'}`, {}, parts);
}

/** For each list: its title, what identifies a row, and how a row is drawn. */
export const KINDS = {
  programs: {
    title: 'Programs',
    key: (row) => row.address,
    draw: (row) => [
      heading(shortLink(row.address), row.exited && badge('exited'), time(row.blockTime)),
      facts(['code ', shortLink(row.codeId)], block(row)),
    ],
  },
  codes: {
    title: 'Codes',
    key: (row) => row.codeId,
    draw: (row) => [heading(shortLink(row.codeId), badge(row.status))],
  },
  batches: {
    title: 'Batches',
    key: (row) => row.hash,
    draw: (row) => [
      heading(shortLink(row.hash), time(row.blockTime)),
      facts(['transaction ', shortLink(row.txHash)], block(row)),
    ],
  },
  blocks: {
    title: 'Blocks',
    key: (row) => row.hash,
    draw: (row) => [heading(`Block ${count(row.number)}`, time(row.time))],
  },
  messages: {
    title: 'Messages',
    key: (row) => `${row.position} ${row.id}`,
    draw: (row) => [
      heading(row.method ? title(row.service, row.method) : 'Undecoded message', stamp(row)),
      content(row, row.method),
      outcome(row),
      facts(
        [shortLink(row.source), ' → ', shortLink(row.program)],
        row.origin === 'mirror' ? 'by Mirror' : 'injected',
        row.value !== '0' && ether(row.value),
        block(row),
      ),
    ],
  },
  events: {
    title: 'Events',
    key: (row) => `${row.position} ${row.id}`,
    draw: (row) => [
      heading(row.name ? title(row.service, row.name) : 'Undecoded event', stamp(row)),
      content(row, row.name),
      facts(shortLink(row.program), row.evidence === 'node' ? "from the node's feed" : 'from Ethereum', block(row)),
    ],
  },
  outgoingMessages: {
    title: 'Messages to users',
    key: (row) => `${row.position} ${row.id}`,
    draw: (row) => [
      heading(ether(row.value), stamp(row)),
      content(row, false),
      facts(
        [shortLink(row.program), ' → ', shortLink(row.destination)],
        row.claimStatus && (row.claimStatus === 'claimed' ? 'claimed' : 'claim failed'),
        block(row),
      ),
    ],
  },
  logs: {
    title: 'Ethereum logs',
    key: (row) => `${row.blockNumber} ${row.logIndex}`,
    draw: (row) => [
      heading(row.name ?? "The program's own log", time(row.blockTime)),
      h('div.values', {}, fields(row.args ?? [])),
      facts(shortLink(row.address), ['transaction ', shortLink(row.txHash)], block(row)),
    ],
  },
};

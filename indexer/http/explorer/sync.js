import { h } from './dom.js';
import { count, shortLink } from './format.js';

/** Blocks by which a live indexer may trail. */
const LIVE_LAG = 3;

export const DEVNET_CHAIN = 31_337;

const CHAINS = { 1: 'Ethereum', 560048: 'Hoodi', [DEVNET_CHAIN]: 'Devnet' };

/** The state in a word or two, and its tone. */
export function syncState({ indexerRunning, indexedBlock, headBlock, fromBlock, indexesReady, chainId }) {
  if (!indexerRunning) return [chainId === null ? 'No indexer yet' : 'Indexer stopped', 'warn'];
  if (indexedBlock === null || headBlock === null) return ['Starting', 'warn'];
  if (headBlock - indexedBlock <= LIVE_LAG) return indexesReady ? ['Live', 'good'] : ['Building indexes', 'warn'];
  const share = Math.max(0, indexedBlock - fromBlock) / Math.max(1, headBlock - fromBlock);
  return [`Syncing ${Math.floor(100 * share)}%`, 'warn'];
}

const tile = (label, value, ...note) =>
  h('div.card.tile', {}, h('span.label', {}, label), h('strong', {}, value), h('span.note', {}, note));

const blocks = (number) => `${count(number)} ${number === 1 ? 'block' : 'blocks'}`;

function feedNote({ feed, feedGaps, indexerRunning }) {
  if (feedGaps > 0)
    return h('span.warn', {}, `${count(feedGaps)} ${feedGaps === 1 ? 'gap' : 'gaps'}: rows may be missing`);
  return feed === 'connected' && indexerRunning ? 'No gaps' : 'Injected results are missed';
}

export function syncTiles(status) {
  const { indexedBlock, headBlock, finalizedBlock, chainId, router } = status;
  const lag = headBlock - indexedBlock;
  const progress = lag > 0 ? `${blocks(lag)} behind the head` : 'At the head';
  const feed = status.indexerRunning ? status.feed : 'off';
  return [
    tile(
      'Indexed block',
      count(indexedBlock),
      indexedBlock !== null && (status.indexerRunning ? progress : 'Not advancing'),
    ),
    tile(
      'Finalized block',
      count(finalizedBlock),
      finalizedBlock !== null && `${blocks(indexedBlock - finalizedBlock)} not final yet`,
    ),
    tile('Node feed', feed[0].toUpperCase() + feed.slice(1), chainId !== null && feedNote(status)),
    tile(
      'Network',
      chainId === null ? '–' : (CHAINS[chainId] ?? `Chain ${chainId}`),
      router && ['Router ', shortLink(router)],
    ),
  ];
}

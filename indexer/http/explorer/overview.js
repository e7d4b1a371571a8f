import { get } from './api.js';
import { createChart } from './chart.js';
import { card, choice, emptyState, h, redraw } from './dom.js';
import { createList } from './list.js';
import { KINDS } from './rows.js';
import { DEVNET_CHAIN, syncTiles } from './sync.js';

const FIRST_ROWS = 20;
const MAX_ROWS = 1000;
const EVERY_STATUS = 'preconfirmed,committed,finalized,dropped';

const command = (text) => h('code', {}, `vara-eth-kit ${text}`);

/** A card with the newest rows of a list. `filter` may be changed between updates. */
function createPanel(name, { filter = {}, tools, empty, refresh }) {
  const list = createList(KINDS[name], empty);
  let limit = FIRST_ROWS;
  const more = h('button.more', { type: 'button', hidden: true }, 'Show older');
  more.onclick = () => {
    limit = Math.min(MAX_ROWS, limit * 2);
    list.closeRows();
    refresh();
  };
  return {
    element: card(KINDS[name].title, tools, h('div.panel', {}, list.element, more)),
    closeRows: list.closeRows,
    async update() {
      const page = await get(name, { ...filter, limit });
      list.show(page.data);
      more.hidden = !page.hasNextPage || page.data.length < limit || limit === MAX_ROWS;
    },
  };
}

/** The first page: sync state, activity, programs, and the newest messages and events. */
export function createOverview(refresh, { chainId }) {
  const tiles = h('div.tiles');
  const chart = createChart(refresh, chainId === DEVNET_CHAIN);
  const programs = createPanel('programs', {
    refresh,
    empty: () => emptyState('No programs yet', 'Create one with ', command('deploy'), '.'),
  });
  const filter = { status: EVERY_STATUS };
  const messages = createPanel('messages', {
    refresh,
    filter,
    tools: choice({ All: undefined, Failed: true }, undefined, (failed) => {
      filter.failed = failed;
      messages.closeRows();
      refresh();
    }),
    empty: () =>
      filter.failed
        ? emptyState('No failed messages', 'An injected transaction that panics cheaply leaves only its receipt.')
        : emptyState('No messages yet', 'Send one from your dApp, or with ', command('send'), '.'),
  });
  const events = createPanel('events', {
    refresh,
    filter: { status: EVERY_STATUS },
    empty: () => emptyState('No events yet', 'They appear here as programs emit them.'),
  });

  return {
    element: h(
      'div.stack',
      {},
      tiles,
      h('div.summary', {}, chart.element, programs.element),
      h('div.columns', {}, messages.element, events.element),
    ),
    async update(status, hasNews) {
      redraw(tiles, { ...status, updatedAt: null, lastChange: null }, syncTiles);
      const parts = hasNews ? [chart, programs, messages, events] : [chart];
      await Promise.all(parts.map((part) => part.update()));
    },
  };
}

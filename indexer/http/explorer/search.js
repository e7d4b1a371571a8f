import { get } from './api.js';
import { card, emptyState, h } from './dom.js';
import { clip, isSearchable } from './format.js';
import { createList } from './list.js';
import { KINDS } from './rows.js';

/** As many as a look-up gives of each kind. */
const FULL_LIST = 25;

const notice = (...content) => h('div.card', {}, emptyState(...content));

function describe(value, found, router) {
  if (value === router) return 'Router';
  if (value.length === 42) return found.programs.length > 0 ? 'Program' : 'Address';
  if (found.logs.length > 0) return 'Transaction';
  const names = { codes: 'Code', batches: 'Batch', blocks: 'Block', messages: 'Message', events: 'Event' };
  return Object.entries(names).find(([kind]) => found[kind].length > 0)?.[1] ?? 'Hash';
}

function createSection(kind) {
  const list = createList(kind, () => h('div'));
  const extent = h('span.label');
  const element = card(kind.title, extent, list.element);
  element.hidden = true;
  let isFirst = true;
  return {
    element,
    show(records, isAlone) {
      element.hidden = records.length === 0;
      extent.textContent = records.length === FULL_LIST ? `The newest ${FULL_LIST}` : '';
      list.show(records);
      if (isAlone && isFirst && records.length === 1) {
        list.element.querySelector('details').open = true;
        isFirst = false;
      }
    },
  };
}

/** Everything that has a hash or address. It keeps looking, since what was just sent may not be indexed yet. */
export function createSearch(text) {
  const value = text.toLowerCase();
  const kind = h('span.label', {}, 'Search');
  const head = h('div.subject', {}, h('a', { href: '#' }, '← Overview'), kind, h('h1.mono', {}, clip(text)));
  if (!isSearchable(value)) {
    const advice = notice('Not a hash or address', 'An address is 0x and 40 hex digits, a hash 0x and 64.');
    return { element: h('div.stack', {}, head, advice), update() {} };
  }
  const nothing = notice(
    'Nothing found',
    'It will appear here once it is indexed. An injected transaction that panicked cheaply never is.',
  );
  nothing.hidden = true;
  const sections = Object.entries(KINDS).map(([name, each]) => ({ name, ...createSection(each) }));
  const results = h(
    'div.columns.results',
    {},
    sections.map((section) => section.element),
  );
  return {
    element: h('div.stack', {}, head, nothing, results),
    async update(status, hasNews) {
      if (!hasNews) return;
      const found = await get(`lookup/${value}`);
      const total = Object.values(found).flat().length;
      kind.textContent = describe(value, found, status.router);
      nothing.hidden = total > 0;
      for (const { name, show } of sections)
        show(found[name], total === 1 || (name === 'programs' && value.length === 42));
    },
  };
}

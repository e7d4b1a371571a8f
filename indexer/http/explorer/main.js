// Polls the status and reloads the view when that shows news. A stream would take one of the six connections that a
// browser allows a host, for each tab.

import { get } from './api.js';
import { createOverview } from './overview.js';
import { createSearch } from './search.js';
import { syncState } from './sync.js';

const POLL_MS = 500;
const RETRY_MS = 1000;
/** Decoding final rows again is not a change, so the view is also reloaded this often. */
const RELOAD_MS = 10_000;

const [form, pill, problem, holder] = ['search', 'sync', 'problem', 'view'].map((id) => document.getElementById(id));

let view;
let shownVersion;
let wake = () => {};
let isWanted = false;

function refresh() {
  isWanted = true;
  wake();
}

function showState(text, tone) {
  if (pill.textContent !== text) pill.textContent = text;
  pill.className = `pill ${tone}`;
}

function searchText() {
  try {
    return decodeURIComponent(location.hash.slice(1)).trim();
  } catch {
    return location.hash.slice(1);
  }
}

async function update() {
  const status = await get('status');
  if (!view) {
    view = searchText() ? createSearch(searchText()) : createOverview(refresh, status);
    holder.replaceChildren(view.element);
    isWanted = true;
  }
  const version = [status.lastChange, status.indexedBlock, Math.floor(Date.now() / RELOAD_MS)].join();
  const hasNews = isWanted || version !== shownVersion;
  isWanted = false;
  shownVersion = version;
  await view.update(status, hasNews);
  showState(...syncState(status));
}

function showProblem(error) {
  problem.hidden = !error;
  holder.classList.toggle('stale', Boolean(error));
  if (!error) return;
  const text = `${error.message} Trying again…`;
  if (problem.textContent !== text) problem.textContent = text;
  showState('Unavailable', 'bad');
  shownVersion = undefined;
  isWanted = false;
}

form.onsubmit = (event) => {
  event.preventDefault();
  location.hash = encodeURIComponent(form.elements.value.value.trim());
  form.reset();
};

addEventListener('hashchange', () => {
  view = undefined;
  scrollTo(0, 0);
  refresh();
});

document.addEventListener('visibilitychange', refresh);

for (;;) {
  const error = await update().catch((caught) => caught);
  showProblem(error);
  if (isWanted) continue;
  await new Promise((resolve) => {
    wake = resolve;
    if (!document.hidden) setTimeout(resolve, error ? RETRY_MS : POLL_MS);
  });
}

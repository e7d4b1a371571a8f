import { get } from './api.js';
import { card, choice, emptyState, h, redraw } from './dom.js';
import { count, time } from './format.js';

/** Seconds in each of the 60 bars. */
const SPANS = { '5 min': 5, Hour: 60, Day: 1440, Month: 43_200 };
const REFRESH_MS = 2500;
const SERIES = ['messages', 'events'];

/** The least of 2, 4, 6, 8, 10, 20, … that is at least `value`. */
function roundUp(value) {
  const step = 2 * 10 ** Math.max(0, Math.ceil(Math.log10(value)) - 1);
  return Math.ceil(value / step) * step;
}

function draw({ data }) {
  const most = Math.max(0, ...data.map((bucket) => bucket.messages + bucket.events));
  if (most === 0) return emptyState('No activity', 'Nothing happened in this span.');
  const top = roundUp(most);
  const bars = data.map((bucket) => {
    const parts = SERIES.map((name) => {
      const part = h(`span.${name}`);
      part.style.height = `${(100 * bucket[name]) / top}%`;
      return bucket[name] > 0 && part;
    });
    const title = `${time(bucket.time).textContent}: ${bucket.messages} messages, ${bucket.events} events`;
    return h('div.bar', { title }, parts);
  });
  const total = (name) => count(data.reduce((sum, bucket) => sum + bucket[name], 0));
  const legend = SERIES.map((name) => h('span', {}, h(`i.${name}`), h('b', {}, total(name)), ` ${name}`));
  return [
    h(
      'div.scale',
      {},
      [top, top / 2, 0].map((tick) => h('span', {}, count(tick))),
    ),
    h('div.bars', {}, bars),
    h('div.axis', {}, time(data[0].time), h('span.legend', {}, legend), time(data.at(-1).time)),
  ];
}

/** Messages and events over time. `refresh` asks the page for an update. */
export function createChart(refresh, isDevnet) {
  const body = h('div.chart');
  let interval = isDevnet ? SPANS['5 min'] : SPANS.Day;
  let dueAt = 0;
  const spans = choice(SPANS, interval, (chosen) => {
    interval = chosen;
    dueAt = 0;
    refresh();
  });
  return {
    element: card('Activity', spans, body),
    async update() {
      if (Date.now() < dueAt) return;
      // Wider bars change more slowly, and cost more to count.
      dueAt = Date.now() + Math.max(REFRESH_MS, Math.min(interval * 100, 60_000));
      const activity = await get('activity', { interval }).catch((error) => {
        dueAt = 0;
        throw error;
      });
      redraw(body, activity, draw);
    },
  };
}

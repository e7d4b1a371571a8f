import { h, redraw } from './dom.js';
import { allFields } from './format.js';

function createRow(kind, onToggle) {
  const summary = h('summary');
  const detail = h('div.detail');
  const element = h('details.row', {}, summary, detail);
  let current;
  const show = (record) => {
    current = record;
    element.classList.toggle('is-dropped', record.status === 'dropped');
    redraw(summary, record, () => kind.draw(record).flat());
    if (element.open) redraw(detail, record, allFields);
  };
  element.ontoggle = () => {
    show(current);
    onToggle();
  };
  return { element, show };
}

/** Rows that open to show every field. While one is open, no row comes or goes. */
export function createList(kind, empty) {
  const body = h('div.rows', {}, h('div.empty', {}, 'Loading…'));
  const note = h('p.held', { hidden: true }, 'Paused while open');
  let rows = new Map();
  let latest = [];

  function show(records) {
    latest = records;
    const isHeld = [...rows.values()].some((row) => row.element.open);
    const keys = records.map(kind.key);
    note.hidden = !isHeld || (keys.length === rows.size && keys.every((key) => rows.has(key)));
    if (!isHeld) rows = new Map(keys.map((key) => [key, rows.get(key) ?? createRow(kind, () => show(latest))]));
    for (const record of records) rows.get(kind.key(record))?.show(record);

    const wanted = rows.size > 0 ? [...rows.values()].map((row) => row.element) : [empty()];
    for (const child of [...body.children]) if (!wanted.includes(child)) child.remove();
    // Moving an element would cost it its focus.
    for (const [index, element] of wanted.entries()) {
      if (body.children[index] !== element) body.insertBefore(element, body.children[index] ?? null);
    }
  }

  return {
    element: h('div.list', {}, body, note),
    show,
    closeRows() {
      for (const row of rows.values()) row.element.open = false;
    },
  };
}

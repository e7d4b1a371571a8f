import { h } from './dom.js';

const SHORT_TEXT = 120;
const SHORT_ITEMS = 6;
const WEI_DIGITS = 18;

export const isSearchable = (text) => /^0x([\da-f]{40}|[\da-f]{64})$/i.test(text);

export const count = (number) => (number === null ? '–' : number.toLocaleString('en-US'));

/** Spells out what would be invisible or would reorder the text around it. */
export const visible = (text) =>
  text.replace(
    /(?![\n\t])[\p{Cc}\p{Bidi_Control}]/gu,
    (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

export const clip = (text) => visible(text.length > SHORT_TEXT ? `${text.slice(0, SHORT_TEXT)}…` : text);

const shortHex = (hex) => (hex.length > 20 ? `${hex.slice(0, 6)}…${hex.slice(-4)}` : hex);

export const link = (hex, text = hex) => h('a.mono', { href: `#${hex}`, title: hex }, text);

export const shortLink = (hex) => link(hex, shortHex(hex));

/** Digits in groups that are set apart by style alone, so a copy is the exact number. */
const digits = (text) =>
  h(
    'span.number',
    {},
    text.split(/(?<=\d)(?=(?:\d{3})+$)/).map((group) => h('span', {}, group)),
  );

export function ether(wei) {
  const padded = wei.padStart(WEI_DIGITS + 1, '0');
  return `${`${padded.slice(0, -WEI_DIGITS)}.${padded.slice(-WEI_DIGITS)}`.replace(/\.?0*$/, '')} ETH`;
}

export function time(iso) {
  const date = new Date(iso);
  const day = date.toDateString() === new Date().toDateString() ? {} : { month: 'short', day: 'numeric' };
  const text = date.toLocaleString(undefined, {
    ...day,
    hour: '2-digit',
    minute: '2-digit',
    second: '2-digit',
    hourCycle: 'h23',
  });
  return h('time', { dateTime: iso, title: iso }, text);
}

/** Named or unnamed values, side by side. */
export function fields(value, depth = 0) {
  if (typeof value !== 'object' || value === null) return [shortValue(value)];
  // Postgres sorts keys by length, which would put `to` before `from`.
  const entries = Object.entries(value).sort(([a], [b]) => (b === 'from') - (a === 'from'));
  const shown = entries
    .slice(0, SHORT_ITEMS)
    .map(([name, item]) =>
      h('span.field', {}, !Array.isArray(value) && h('span.label', {}, `${clip(name)} `), shortValue(item, depth + 1)),
    );
  return entries.length > SHORT_ITEMS ? [...shown, h('span.field.label', {}, '…')] : shown;
}

/** A decoded value in brief. A number is never cut short. */
export function shortValue(value, depth = 0) {
  if (typeof value === 'object' && value !== null) {
    const [open, close] = Array.isArray(value) ? '[]' : '{}';
    return h('span', {}, open, depth > 2 ? '…' : fields(value, depth), close);
  }
  const text = String(value);
  if (/^-?\d{1,78}$/.test(text)) return digits(text);
  if (typeof value !== 'string') return h('span.number', {}, text);
  if (isSearchable(text)) return shortLink(text);
  return /^0x[\da-f]*$/.test(text) ? shortHex(text) : h('bdi.string', {}, `"${clip(text)}"`);
}

function fullValue(name, value) {
  if (typeof value === 'object' || name === 'args' || name === 'result') {
    return h('pre', {}, visible(JSON.stringify(value, null, 2)));
  }
  const isReference = isSearchable(String(value)) && !/payload|data|error|salt/i.test(name);
  return isReference ? link(value) : h('pre', {}, visible(String(value)));
}

/** Every field of a record that has a value, in full. */
export function allFields(record) {
  const label = (name) => name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
  const present = Object.entries(record).filter(([, value]) => value !== null);
  return h(
    'dl',
    {},
    present.map(([name, value]) => [h('dt', {}, label(name)), h('dd', {}, fullValue(name, value))]),
  );
}

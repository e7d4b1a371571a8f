import { preview } from '../../text.js';
import { MAX_NAME_LENGTH, MAX_NESTING } from '../limits.js';
import { Budget, fail, type Item } from './syntax.js';

const GAP = /\s+|\/\/([^\n]*)/y;
const IDENTIFIER = /[a-z_]\w*/iy;
const TOKEN = /\w+|->|[\s\S]|$/uy;
const ANNOTATION = /@([\w-]+)(?:[ \t]*:([^\n]*))?/y;

/** Walks an IDL's tokens. It always rests on the start of one. */
export class Scanner {
  at = 0;
  /** The token it rests on; empty at the end. */
  token = '';
  readonly #text: string;
  /** Refuses a text that is over the limit as written, without reading the rest. */
  readonly #budget = new Budget();
  #docs: string[] = [];
  #depth = 0;

  constructor(text: string) {
    this.#text = text;
    this.#moveTo(0);
  }

  #match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    return pattern.exec(this.#text);
  }

  #moveTo(offset: number): void {
    this.at = offset;
    this.#docs = [];
    for (let gap = this.#match(GAP); gap; gap = this.#match(GAP)) {
      this.at += gap[0].length;
      if (gap[1]?.startsWith('/')) this.#docs.push(gap[1].slice(1).trim());
    }
    this.token = this.#match(TOKEN)?.[0] ?? '';
    if (this.token.length > MAX_NAME_LENGTH) fail(this, `a name may have ${MAX_NAME_LENGTH} characters`);
  }

  /** Consumes a match of a sticky pattern, if there is one here. */
  take(pattern: RegExp): RegExpExecArray | null {
    const match = this.#match(pattern);
    if (match) this.#moveTo(this.at + match[0].length);
    return match;
  }

  expected(what: string): never {
    return fail(this, `expected ${what}, found ${this.token ? preview(this.token) : 'the end of the file'}`);
  }

  accept(token: string): boolean {
    return this.token === token && !!this.take(TOKEN);
  }

  expect(token: string): void {
    if (!this.accept(token)) this.expected(`"${token}"`);
  }

  identifier(what = 'a name'): string {
    return this.take(IDENTIFIER)?.[0] ?? this.expected(what);
  }

  arrayLength(): number {
    return Number(this.take(/\d{1,9}\b/y)?.[0] ?? this.expected('a length below 10^9'));
  }

  /** Consumes `name :` and gives the name, or consumes nothing and gives ''. */
  label(): string {
    const start = this.at;
    const name = this.take(IDENTIFIER)?.[0];
    if (name && this.accept(':')) return name;
    this.#moveTo(start);
    return '';
  }

  annotation(): [string, string] | undefined {
    const [, key, text = ''] = this.take(ANNOTATION) ?? [];
    return key ? [key, text.trim()] : undefined;
  }

  /** Starts an item, as yet nameless, with the docs and (in IDL v2) annotations before it. */
  item(annotated = false): Item {
    this.#budget.spend(1, this);
    const item: Item = { at: this.at, name: '', docs: [], annotations: [] };
    for (;;) {
      for (const line of this.#docs.splice(0)) item.docs.push(line);
      const annotation = annotated && this.annotation();
      if (!annotation) return { ...item, at: this.at };
      if (annotation[0] === 'doc') item.docs.push(annotation[1]);
      else item.annotations.push(annotation);
    }
  }

  /** Reads items up to and including `close`. Each but the last needs one of `separators`, unless `optional`. */
  list<T>(close: string, separators: string, read: () => T, optional = false): T[] {
    const items: T[] = [];
    while (!this.accept(close)) {
      items.push(read());
      const separated = [...separators].some((separator) => this.accept(separator));
      if (!separated && !optional && this.token !== close) this.expected(`"${separators[0]}" or "${close}"`);
    }
    return items;
  }

  nested<T>(read: () => T): T {
    this.#budget.spend(1, this);
    if (++this.#depth > MAX_NESTING) fail(this, `types may nest ${MAX_NESTING} deep`);
    const result = read();
    this.#depth--;
    return result;
  }
}

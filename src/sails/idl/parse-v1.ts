import { Scanner } from './scanner.js';
import {
  type Body,
  checkFields,
  checkUnique,
  emptyFile,
  type FieldSyntax,
  type FileSyntax,
  type FunctionSyntax,
  type Item,
  type ServiceSyntax,
  type TypeSyntax,
  type VariantSyntax,
} from './syntax.js';

const KEYWORD = /^(constructor|service|events|query|type|struct|enum|opt|result|vec|map|null)$/;

export function parseV1(text: string): FileSyntax {
  const input: Scanner = new Scanner(text);
  const name = (what = 'a name') => (KEYWORD.test(input.token) ? input.expected(what) : input.identifier(what));

  function body(): Body | undefined {
    if (input.accept('struct')) {
      input.expect('{');
      const field = () => ({ ...input.item(), name: input.label(), type: type() });
      return { fields: checkFields(input.list('}', ',', field), true) };
    }
    if (!input.accept('enum')) return undefined;
    input.expect('{');
    return { variants: checkUnique(input.list('}', ',', variant), true) };
  }

  function pair(): TypeSyntax[] {
    input.expect('(');
    const first = type();
    input.expect(',');
    const second = type();
    input.expect(')');
    return [first, second];
  }

  const type = (): TypeSyntax =>
    input.nested(() => {
      const { at } = input;
      if (input.accept('null')) return { at, form: 'tuple', args: [] };
      if (input.accept('opt')) return { at, form: 'option', args: [type()] };
      if (input.accept('vec')) return { at, form: 'list', args: [type()] };
      if (input.accept('result')) return { at, form: 'result', args: pair() };
      if (input.accept('map')) return { at, form: 'map', args: [{ at, form: 'tuple', args: pair() }] };
      if (input.accept('[')) {
        const args = [type()];
        input.expect(',');
        const length = input.arrayLength();
        input.expect(']');
        return { at, form: 'list', args, length };
      }
      const inline = body();
      return inline
        ? { at, form: 'inline', args: [], body: inline }
        : { at, form: 'name', args: [], name: name('a type') };
    });

  function variant(): VariantSyntax {
    const item = { ...input.item(), name: name() };
    if (!input.accept(':')) return { ...item, fields: [] };
    const field = { ...input.item(), type: type() };
    const inline = field.type.body;
    return { ...item, fields: inline && 'fields' in inline ? inline.fields : [field] };
  }

  function parameters(): FieldSyntax[] {
    input.expect(':');
    input.expect('(');
    const parameter = () => ({ ...input.item(), name: input.label() || input.expected('"name: type"'), type: type() });
    return checkUnique(input.list(')', ',', parameter));
  }

  function service(): Omit<ServiceSyntax, 'docs' | 'annotations'> {
    const head = { at: input.at, name: input.token === '{' ? '' : name() };
    const functions: FunctionSyntax[] = [];
    let events: VariantSyntax[] = [];
    input.expect('{');
    while (input.token !== '}' && input.token !== 'events') {
      const item = { ...input.item(), query: input.accept('query'), name: name(), fields: parameters() };
      input.expect('->');
      functions.push({ ...item, result: type() });
      if (!['}', 'events'].includes(input.token)) input.expect(';');
    }
    if (input.accept('events')) {
      input.expect('{');
      events = checkUnique(input.list('}', ';', variant));
    }
    input.expect('}');
    return { ...head, functions: checkUnique(functions, true), events, bases: [], types: [] };
  }

  const file = emptyFile(1);
  while (input.token === 'type') {
    const item = input.item();
    input.expect('type');
    item.name = name();
    input.expect('=');
    file.types.push({ ...item, parameters: [], ...(body() ?? input.expected('"struct" or "enum"')) });
    input.expect(';');
  }
  if (input.accept('constructor')) {
    input.expect('{');
    file.constructors = input.list('}', ';', () => ({ ...input.item(), name: name(), fields: parameters() }));
    input.expect(';');
  }
  while (input.token) {
    const item = input.item();
    if (!input.accept('service')) input.expected('"type", "constructor" or "service", in that order');
    file.services.push({ ...item, ...service() });
    if (input.token) input.expect(';');
  }
  for (const items of [file.services, file.constructors, file.types]) checkUnique<Item>(items, true);
  return file;
}

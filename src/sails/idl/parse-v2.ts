import type { Hex } from 'viem';
import { Scanner } from './scanner.js';
import {
  checkFields,
  checkUnique,
  type Declaration,
  emptyFile,
  type FieldSyntax,
  type FileSyntax,
  type FunctionSyntax,
  fail,
  type Item,
  isMarked,
  type ServiceSyntax,
  type TypeSyntax,
  type VariantSyntax,
} from './syntax.js';

export function parseV2(text: string): FileSyntax {
  const input: Scanner = new Scanner(text);
  const named = () => ({ ...input.item(true), name: input.identifier() });

  function reference() {
    const [, name = '', id] = input.take(/([a-z_]\w*)(?:@(0x\w*))?/iy) ?? input.expected('a service name');
    if (id && !/^0x[\da-f]{16}$/i.test(id)) fail(input, 'expected an interface id of 16 hex digits');
    return { name, statedId: id?.toLowerCase() as Hex | undefined };
  }

  const generics = <T>(read: () => T) => (input.accept('<') ? input.list('>', ',', read) : []);

  const type = (): TypeSyntax =>
    input.nested(() => {
      const { at } = input;
      if (input.accept('(')) return { at, form: 'tuple', args: input.list(')', ',', type) };
      if (input.accept('[')) {
        const args = [type()];
        const length = input.accept(';') ? input.arrayLength() : undefined;
        input.expect(']');
        return { at, form: 'list', args, length };
      }
      const name = input.identifier('a type');
      const args = generics(type);
      if (name === 'Option' && args.length === 1) return { at, form: 'option', args };
      return { at, form: name === 'Result' && args.length === 2 ? 'result' : 'name', args, name };
    });

  function fields(): FieldSyntax[] {
    const close = input.accept('(') ? ')' : input.accept('{') && '}';
    const field = () => ({ ...input.item(true), name: input.label(), type: type() });
    return close ? checkFields(input.list(close, ',', field)) : [];
  }

  const variant = (): VariantSyntax => ({ ...named(), fields: fields() });

  function callable(returns: boolean): FunctionSyntax {
    const item = named();
    if (input.token !== '(') input.expected('"("');
    const parameters = fields();
    if (parameters[0]?.name === '') fail(parameters[0], 'expected "name: type"');
    const result = returns && input.accept('->') ? type() : undefined;
    const throws = input.accept('throws') ? type() : undefined;
    return { ...item, fields: parameters, result, throws, query: isMarked({ ...item, docs: [] }, 'query') };
  }

  function declaration(): Declaration {
    const item = input.item(true);
    const keyword = input.take(/(struct|enum|alias)\b/y)?.[0] ?? input.expected('"struct", "enum" or "alias"');
    const head = { ...item, name: input.identifier(), parameters: checkUnique(generics(named)) };
    if (keyword === 'struct') {
      if (!/[({;]/.test(input.token)) input.expected('"{", "(" or ";"');
      return { ...head, fields: fields() };
    }
    input.expect(keyword === 'enum' ? '{' : '=');
    if (keyword === 'alias') return { ...head, alias: type() };
    return { ...head, variants: checkUnique(input.list('}', ',', variant)) };
  }

  /** A reader of one kind of block, which adds its items to `target`. */
  const into =
    <T>(target: T[], separators: string, read: () => T, optional = true) =>
    () =>
      input.list('}', separators, () => target.push(read()), optional);

  function blocks(readers: Record<string, () => unknown>): void {
    input.expect('{');
    while (!input.accept('}')) {
      const read = Object.hasOwn(readers, input.token) && readers[input.token];
      if (!read) input.expected(`"${Object.keys(readers).join('", "')}" or "}"`);
      input.identifier();
      input.expect('{');
      read();
    }
  }

  function route() {
    const item = input.item(true);
    const service = reference().name;
    return { ...item, service, name: input.accept(':') ? input.identifier() : service };
  }

  const file = emptyFile(2);
  while (input.token) {
    if (input.accept('!')) {
      file.annotations.push(input.annotation() ?? input.expected('an annotation'));
      continue;
    }
    const item = input.item(true);
    if (input.accept('service')) {
      const service: ServiceSyntax = { ...item, ...reference(), bases: [], functions: [], events: [], types: [] };
      blocks({
        extends: into(service.bases, ',', () => ({ ...input.item(), ...reference() }), false),
        // Real files also put `;` after an event.
        events: into(service.events, ',;', variant, false),
        functions: into(service.functions, ';', () => callable(true)),
        types: into(service.types, ';', declaration),
      });
      for (const items of [service.bases, service.events, service.functions, service.types]) checkUnique<Item>(items);
      file.services.push(service);
    } else {
      if (file.program) input.expected('"service"');
      if (!input.accept('program')) input.expected('"service" or "program"');
      file.program = input.identifier();
      blocks({
        constructors: into(file.constructors, ';', () => callable(false)),
        services: into(file.routes, ',', route),
        types: into(file.types, ';', declaration),
      });
    }
  }
  for (const items of [file.services, file.constructors, file.routes, file.types]) checkUnique<Item>(items);
  return file;
}

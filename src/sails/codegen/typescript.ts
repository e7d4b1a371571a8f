import { escapeControls } from '../../text.js';
import { isHashedInTopic } from '../codec/abi.js';
import { capitalize } from '../idl/names.js';
import {
  type IdlEvent,
  type IdlField,
  type IdlFunction,
  type IdlModel,
  type IdlType,
  isNullable,
  type TypeOfKind,
} from '../model.js';
import { indent, NOTICE, uniqueNames, withoutMarks } from './text.js';

/** A union or fixed-length array that is longer than this is not written on one line, or item by item. */
const SHORT = 80;

/** Fine as a property's name, but not as a parameter's. */
const RESERVED_WORDS = new Set(
  `break case catch class const continue debugger default delete do else enum export extends false finally for function if
  import in instanceof new null return super switch this throw true try typeof var void while with`.split(/\s+/),
);

function withDocs(docs: string[], code: string): string {
  const lines = withoutMarks(docs).map((line) =>
    escapeControls(line).replaceAll('*/', '*\\/').replaceAll('@ts-', '\\@ts-'),
  );
  if (lines.length <= 1) return lines[0] ? `/** ${lines[0]} */\n${code}` : code;
  return `/**\n${lines.map((line) => ` * ${line}`.trimEnd()).join('\n')}\n */\n${code}`;
}

const block = (members: string[]) =>
  members[0] ? `{\n${indent(members.map((member) => `${member};`).join('\n'), 2)}\n}` : '{}';

function object(members: string[]): string {
  const line = `{ ${members.join('; ')} }`;
  return members[0] && line.length <= SHORT && !line.includes('\n') ? line : block(members);
}

/** A word for a generic argument, from which `Page<u32>` gets the name `PageU32`. */
function wordFor(type: IdlType): string {
  if (type.kind === 'int') return `${type.signed ? 'I' : 'U'}${type.bits}`;
  return capitalize(type.kind === 'named' ? type.name : type.kind);
}

/** Writes types, and collects the declarations that they need. */
function createTypeWriter() {
  const declarations: string[] = [];
  const unique = uniqueNames(['Hex', 'Idl', 'Program']);
  const names = new Map<IdlType, string | undefined>();
  const nameByContent = new Map<string, string>();

  function declare(type: TypeOfKind<'named'>): string {
    const wanted = capitalize(type.name) + type.args.map(wordFor).join('');
    if (names.has(type)) {
      // A recursive type needs its name before its body is written.
      const name = names.get(type) ?? unique(wanted);
      names.set(type, name);
      return name;
    }
    names.set(type, undefined);
    const body = write(type.type);
    // Services repeat the declarations that they share.
    const content = `${wanted}=${body}`;
    let name = names.get(type) ? undefined : nameByContent.get(content);
    if (!name) {
      name = names.get(type) ?? unique(wanted);
      nameByContent.set(content, name);
      declarations.push(withDocs(type.docs, `export type ${name} =${body.startsWith('\n') ? '' : ' '}${body};`));
    }
    names.set(type, name);
    return name;
  }

  function union(variants: TypeOfKind<'enum'>['variants']): string {
    const choices = variants.map(({ name, docs, type }) =>
      type ? `| ${object([withDocs(docs, `${name}: ${write(type)}`)])}` : withDocs(docs, `| '${name}'`),
    );
    const line = choices.join(' ');
    return line.length <= SHORT && !line.includes('\n')
      ? line.slice(2) || 'never'
      : `\n${indent(choices.join('\n'), 2)}`;
  }

  function write(type: IdlType): string {
    switch (type.kind) {
      case 'named':
        return declare(type);
      case 'unit':
        return 'null';
      case 'bool':
        return 'boolean';
      case 'int':
        return type.bits > 32 ? 'bigint' : 'number';
      case 'char':
      case 'string':
        return 'string';
      case 'actor':
      case 'bytes':
        return 'Hex';
      case 'option':
        return `${isNullable(type.item) ? `{ some: ${write(type.item)} }` : write(type.item)} | null`;
      case 'list':
      case 'map': {
        const item = write(type.item);
        const { length } = type;
        if (length !== undefined && length * item.length <= SHORT) return `[${Array(length).fill(item).join(', ')}]`;
        return ['option', 'enum'].includes(type.item.kind) ? `(${item})[]` : `${item}[]`;
      }
      case 'tuple':
        return tuple(type.fields);
      case 'struct':
        return object(type.fields.map((field) => withDocs(field.docs, `${field.name}: ${write(field.type)}`)));
      case 'enum':
        return union(type.variants);
    }
  }

  const tuple = (fields: IdlField[]) =>
    `[${fields.map(({ name, type }) => `${name && `${RESERVED_WORDS.has(name) ? `${name}_` : name}: `}${write(type)}`).join(', ')}]`;

  return { declarations, write, tuple };
}

function templateLiteral(text: string): string {
  const escaped = text.replace(/[\\`]|\$\{/g, '\\$&').replace(/[^\n\t]+/g, escapeControls);
  return `\`${escaped}\``;
}

/** A module that exports `idl`, typed with everything that the IDL declares. */
export function generateTypeScript(idl: IdlModel): string {
  const { declarations, write, tuple } = createTypeWriter();

  function describeFunction(item: IdlFunction): string {
    const isConstructor = item.kind === 'constructor';
    const members = [
      ...(isConstructor ? [] : [`name: '${item.name}'`, `kind: '${item.kind}'`]),
      `args: ${tuple(item.fields)}`,
      ...(isConstructor ? [] : [`result: ${write(item.result)}`]),
      ...(item.throws ? [`error: ${write(item.throws)}`] : []),
      ...(item.payable ? ['payable: true'] : []),
    ];
    return withDocs(item.docs, `${isConstructor ? item.name : item.jsName}: { ${members.join('; ')} }`);
  }

  function describeEvent({ name, docs, type, fields, abi }: IdlEvent): string {
    const hashed = fields.filter((field) => abi && field.indexed && isHashedInTopic(field.type));
    const members = [`args: ${write(type)}`];
    if (hashed[0]) members.push(`hashed: ${hashed.map((field) => `'${field.name}'`).join(' | ')}`);
    return withDocs(docs, `${name.includes('.') ? `'${name}'` : name}: ${object(members)}`);
  }

  const services = idl.routes.map((route) => {
    const members = [
      `name: '${route.name}'`,
      `functions: ${block(route.functions.map(describeFunction))}`,
      `events: ${block(route.events.map(describeEvent))}`,
    ];
    return withDocs(route.docs, `${route.jsName}: ${block(members)}`);
  });
  const shape = block([
    `constructors: ${block(idl.constructors.map(describeFunction))}`,
    `services: ${block(services)}`,
  ]);
  const types = [...declarations, `export type Program = ${shape};`];

  return `${[
    `${NOTICE}\nimport { type Idl, parseIdl } from 'vara-eth-kit/sails';`,
    // biome-ignore lint/suspicious/noTemplateCurlyInString: the generated file has a template literal type.
    ...(types.some((text) => /(: |= |[[(]|, )Hex\b/.test(text)) ? ['type Hex = `0x${string}`;'] : []),
    ...types,
    `export const idl: Idl<Program> = /* @__PURE__ */ parseIdl<Program>(${templateLiteral(idl.source)});`,
  ].join('\n\n')}\n`;
}

import { escapeControls } from '../../text.js';
import { callbackSelector, callbackSignature } from '../codec/calls.js';
import { IdlError } from '../errors.js';
import { capitalize } from '../idl/names.js';
import {
  type IdlEvent,
  type IdlField,
  type IdlFunction,
  type IdlModel,
  type IdlType,
  labelOf,
  unwrap,
} from '../model.js';
import { indent, NOTICE, uniqueNames, withoutMarks } from './text.js';

const KEYWORDS = new Set(
  `_ abstract address after alias anonymous apply as assembly auto bool break byte calldata case catch constant constructor
  continue contract copyof days default define delete do else emit enum ether event external fallback false final for
  function gwei hex hours if immutable implements import in indexed inline interface internal is let library macro mapping
  match memory minutes modifier mutable new null of override partial payable pragma private promise public pure receive
  reference relocatable return returns sealed seconds sizeof static storage string struct super supports switch this throw
  true try type typedef typeof unchecked unicode using var view virtual weeks wei while years`.split(/\s+/),
);

const isIdentifier = (name: string) =>
  /^[a-z_]/i.test(name) && !KEYWORDS.has(name) && !/^(u?int|bytes|u?fixed)[\dx]*$/.test(name);

/** Plain comments, since solc refuses NatSpec that holds a tag it does not know. */
const withDocs = (docs: string[], code: string) =>
  [...withoutMarks(docs).map((line) => `// ${escapeControls(line)}`.trimEnd()), code].join('\n');

const body = (head: string, members: string[]) => `${head} {\n${indent(members.join('\n\n'), 4)}\n}`;

/** Parts the members into those that Solidity can declare, each signature once, and notes on the rest. */
export function selectMembers(idl: IdlModel) {
  const leftOut: string[] = [];
  const signatures = new Set<string>();
  function keep(member: IdlFunction | IdlEvent, takenNames?: Set<string>): boolean {
    const { abi } = member;
    if (!abi) leftOut.push(`${labelOf(member)}: it has no ABI encoding.`);
    else if (!isIdentifier(abi.name) || takenNames?.has(abi.name))
      leftOut.push(`${labelOf(member)}: Solidity cannot name it ${abi.name}.`);
    else if (!signatures.has(abi.signature)) return !!signatures.add(abi.signature);
    return false;
  }
  const functions = [...idl.constructors, ...idl.routes.flatMap((route) => route.functions)].filter((item) =>
    keep(item),
  );
  const functionNames = new Set(functions.map(abiNameOf));
  const events = idl.routes.flatMap((route) => route.events).filter((event) => keep(event, functionNames));
  return { functions, events, leftOut };
}

const abiNameOf = ({ abi }: IdlFunction | IdlEvent) => abi?.name ?? '';

/**
 * A Solidity file with the interface `I<name>`, to call a program through its Mirror, and the abstract contract
 * `<name>Callbacks`, to take its replies.
 */
export function generateSolidity(idl: IdlModel, name: string): string {
  const { functions, events, leftOut } = selectMembers(idl);
  if (!functions[0] && !events[0]) {
    throw new IdlError(
      `Nothing in this IDL can be reached from Solidity. ${leftOut[0]?.slice(0, -1) ?? 'It is empty'}`,
    );
  }
  const members = [...functions, ...events];
  const unique = uniqueNames(
    members.flatMap((member) => [abiNameOf(member), ...member.fields.map((field) => field.name)]),
  );
  const base = capitalize(name).replace(/^\d/, '_$&');
  const [interfaceName, callbacksName] = [unique(`I${base}`), unique(`${base}Callbacks`)];
  const structNames = new Map<string | undefined, string>();
  const structs: string[] = [];

  function typeName(declared: IdlType): string {
    const type = unwrap(declared);
    if (type.kind === 'list') return `${typeName(type.item)}[${type.length ?? ''}]`;
    if (type.kind !== 'tuple') return type.solidity ?? '';
    let struct = structNames.get(type.solidity);
    if (!struct) {
      const fields = type.fields.map((field, index) => `${typeName(field.type)} item${index};`);
      struct = unique(`${base}Tuple`);
      structNames.set(type.solidity, struct);
      structs.push(body(`struct ${struct}`, [fields.join('\n')]));
    }
    return struct;
  }

  const located = (type: IdlType) =>
    typeName(type) + (/^(string|bytes)$|[\])]$/.test(type.solidity ?? '') ? ' calldata' : '');

  function parameters(fields: IdlField[], describe: (field: IdlField) => string): string[] {
    const uniqueParameter = uniqueNames(['callReply', 'messageId']);
    return fields.map((field) => {
      const label = field.name && uniqueParameter(isIdentifier(field.name) ? field.name : `${field.name}_`);
      return `${describe(field)} ${label}`.trimEnd();
    });
  }

  const declarations = [
    ...events.map((event) => {
      const fields = parameters(event.fields, ({ type, indexed }) => typeName(type) + (indexed ? ' indexed' : ''));
      return withDocs(event.docs, `event ${abiNameOf(event)}(${fields.join(', ')});`);
    }),
    ...functions.map((item) => {
      const inputs = ['bool callReply', ...parameters(item.fields, ({ type }) => located(type))].join(', ');
      const mutability = item.payable ? ' payable' : '';
      return withDocs(
        item.docs,
        `function ${abiNameOf(item)}(${inputs}) external${mutability} returns (bytes32 messageId);`,
      );
    }),
  ];

  // Overloads with the same result share a callback, which must take value if any of them can return it.
  const answered = new Map<string, IdlFunction>();
  for (const item of functions) {
    if (!answered.get(callbackSignature(item))?.returnsValue) answered.set(callbackSignature(item), item);
  }
  const callbacks: string[] = [];
  const dispatch: string[] = [];
  let fallbackTakesValue = false;
  for (const [signature, item] of answered) {
    const callback = `replyOn_${abiNameOf(item)}`;
    if (signature.endsWith(',())')) {
      callbacks.push(`function ${callback}(bytes32 messageId) internal virtual;`);
      fallbackTakesValue ||= item.returnsValue;
      dispatch.push(`// ${signature}`, `if (msg.sig == ${callbackSelector(item)}) return ${callback}(messageId);`);
    } else {
      const result = item.result.kind === 'unit' ? '' : `, ${located(item.result)} result`;
      callbacks.push(
        `function ${callback}(bytes32 messageId${result}) external${item.returnsValue ? ' payable' : ''} virtual;`,
      );
    }
  }
  callbacks.push(
    withDocs(
      ["`replyId` is the reply's own id, not that of the request."],
      'function onErrorReply(bytes32 replyId, bytes calldata payload, bytes4 replyCode) external payable virtual;',
    ),
  );
  if (dispatch[0]) {
    const lines = [
      'bytes32 messageId = abi.decode(msg.data[4:], (bytes32));',
      ...dispatch,
      'revert("unknown callback");',
    ];
    callbacks.push(
      withDocs(
        ['The callback of a function without a result has a signature that Solidity cannot declare.'],
        body(`fallback() external${fallbackTakesValue ? ' payable' : ''} virtual`, [lines.join('\n')]),
      ),
    );
  }

  if (fallbackTakesValue) {
    callbacks.push(
      withDocs(
        ['The Mirror pays the value of a reply here if its callback fails.'],
        'receive() external payable virtual {}',
      ),
    );
  }

  return `${[
    `// SPDX-License-Identifier: UNLICENSED\n${NOTICE}\npragma solidity ^0.8.20;`,
    ...(leftOut[0] ? [['// Left out:', ...leftOut].join('\n//   ')] : []),
    ...structs,
    withDocs(
      ["Call these on the program's Mirror. Each queues a message; set `callReply` to get its reply as a callback."],
      body(`interface ${interfaceName}`, declarations),
    ),
    withDocs(
      ["Anyone can call these, so each must check that `msg.sender` is the program's Mirror."],
      body(`abstract contract ${callbacksName}`, callbacks),
    ),
  ].join('\n\n')}\n`;
}

import { ParameterError } from '../query/parameters.js';

/** `args.order.side`, or `args[order.side]` as OpenAPI clients write it. */
const ARGUMENT = /^args(?:\.(.*)|\[(.*)\])$/s;

/** The input that a query string stands for: a repeated name is a list, and the `args.…` names make one object. */
export function parseQueryString(search: URLSearchParams): Record<string, unknown> {
  const named: [string, unknown][] = [];
  const args: [string, unknown][] = [];
  for (const name of new Set(search.keys())) {
    const values = search.getAll(name);
    const match = ARGUMENT.exec(name);
    (match ? args : named).push([match?.[1] ?? match?.[2] ?? name, values.length === 1 ? values[0] : values]);
  }
  if (args.length === 0) return Object.fromEntries(named);
  if (search.has('args')) throw new ParameterError([{ name: 'args', message: 'cannot be both bare and by name' }]);
  return { ...Object.fromEntries(named), args: Object.fromEntries(args) };
}

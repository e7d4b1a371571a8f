import { createRequire } from 'node:module';
import * as z from 'zod';
import * as records from '../query/records.js';
import { errorBody } from './failures.js';
import { ROUTES, type Route } from './routes.js';

const NAMED: Record<string, z.ZodType> = {
  Event: records.eventRecord,
  Message: records.messageRecord,
  OutgoingMessage: records.outgoingMessageRecord,
  Program: records.programRecord,
  Code: records.codeRecord,
  Batch: records.batchRecord,
  Error: errorBody,
};

const reference = (name: string) => ({ $ref: `#/components/schemas/${name}` });

const responseName = ({ operationId }: Route) => `${operationId[0]?.toUpperCase()}${operationId.slice(1)}Response`;

function componentSchemas() {
  const registry = z.registry<{ id: string }>();
  for (const [id, schema] of Object.entries(NAMED)) registry.add(schema, { id });
  for (const route of ROUTES) registry.add(route.response, { id: responseName(route) });
  // As input, records stay open to the fields that later releases add.
  const { schemas } = z.toJSONSchema(registry, { io: 'input', uri: (id) => reference(id).$ref });
  return Object.fromEntries(Object.entries(schemas).map(([id, { $schema, $id, ...schema }]) => [id, schema]));
}

function parametersOf(route: Route): object[] {
  const { properties = {} } = z.toJSONSchema(route.parameters);
  const parameters = Object.entries(properties).map(([name, property]) => {
    const { description, ...schema } = property as z.core.JSONSchema.JSONSchema;
    const place = route.path.includes(`{${name}}`) ? { in: 'path', required: true } : { in: 'query' };
    return { name, ...place, description, schema, ...(name === 'args' && { style: 'deepObject', explode: true }) };
  });
  const lastEventId = {
    name: 'Last-Event-ID',
    in: 'header',
    description: 'Overrides after.',
    schema: { type: 'integer' },
  };
  return 'stream' in route ? [...parameters, lastEventId] : parameters;
}

function operationOf(route: Route) {
  const content = (type: string, name: string) => ({ [type]: { schema: reference(name) } });
  const failure = (description: string) => ({ description, content: content('application/json', 'Error') });
  const isStream = 'stream' in route;
  return {
    operationId: route.operationId,
    summary: route.summary,
    parameters: parametersOf(route),
    responses: {
      200: {
        description: isStream ? 'Each event has a seq as its id and this as its data.' : route.summary,
        content: content(isStream ? 'text/event-stream' : 'application/json', responseName(route)),
      },
      400: failure('A parameter is unknown or malformed.'),
      ...(isStream && { 409: failure('The database has no such change.') }),
      503: failure('The database is down or not migrated, or the server is full.'),
      504: failure('The query ran past the statement timeout.'),
    },
  };
}

export function createOpenApiDocument(): object {
  const { version } = createRequire(import.meta.url)('vara-eth-kit/package.json');
  return {
    openapi: '3.1.0',
    info: { title: 'vara-eth-kit', version, description: 'Read-only access to indexed Vara.eth data.' },
    paths: Object.fromEntries(ROUTES.map((route) => [route.path, { get: operationOf(route) }])),
    components: { schemas: componentSchemas() },
  };
}

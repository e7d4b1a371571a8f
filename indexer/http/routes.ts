import type * as z from 'zod';
import type { Subject } from '../query/change-log.js';
import { activityParameters, lookupParameters, noParameters, parseParameters } from '../query/parameters.js';
import { followParameters, type ListName, listParameters, type Queries } from '../query/queries.js';
import * as records from '../query/records.js';

interface Described {
  /** In OpenAPI's form, with `{name}` for a parameter. */
  path: string;
  operationId: string;
  summary: string;
  parameters: z.ZodObject;
  /** The body, or for a stream each event's data. */
  response: z.ZodType;
}

export type Route = Described & ({ answer(queries: Queries, input: object): Promise<unknown> } | { stream: Subject });

const list = (name: ListName, path: string, summary: string, record: z.ZodType): Route => ({
  path,
  operationId: name,
  summary,
  parameters: listParameters[name],
  response: records.pageOf(record),
  answer: (queries, input) => queries.list(name, input),
});

const stream = (subject: Subject, operationId: string, record: z.ZodType): Route => ({
  path: `/v1/${subject}s/stream`,
  operationId,
  summary: `Changes to ${subject}s, as server-sent events`,
  parameters: followParameters[subject],
  response: records.changeOf(record),
  stream: subject,
});

/** The API. Both the handlers and the OpenAPI document are made from this. */
export const ROUTES: Route[] = [
  list('events', '/v1/events', 'Program events', records.eventRecord),
  stream('event', 'followEvents', records.eventRecord),
  list('messages', '/v1/messages', 'Messages from users, with their replies', records.messageRecord),
  stream('message', 'followMessages', records.messageRecord),
  list('outgoingMessages', '/v1/outgoing-messages', 'Messages to users, with claims', records.outgoingMessageRecord),
  list('programs', '/v1/programs', 'Programs, in order of creation', records.programRecord),
  list('codes', '/v1/codes', 'Codes, in order of code id', records.codeRecord),
  list('batches', '/v1/batches', 'Committed batches', records.batchRecord),
  {
    path: '/v1/lookup/{value}',
    operationId: 'lookup',
    summary: 'The newest rows of each kind that have a hash or address',
    parameters: lookupParameters,
    response: records.lookupResult,
    answer: (queries, input) => queries.lookup(input),
  },
  {
    path: '/v1/activity',
    operationId: 'activity',
    summary: 'Counts of messages and events in up to 60 recent intervals',
    parameters: activityParameters,
    response: records.activityResult,
    answer: (queries, input) => queries.activity(input),
  },
  {
    path: '/v1/status',
    operationId: 'status',
    summary: 'How far indexing has come',
    parameters: noParameters,
    response: records.statusRecord,
    answer(queries, input) {
      parseParameters(noParameters, input);
      return queries.status();
    },
  },
];

import type * as z from 'zod';
import { readActivity } from './activity.js';
import type { Subject } from './change-log.js';
import { createFollowers } from './followers.js';
import { lookUp } from './lookup.js';
import { readPage } from './page.js';
import * as parameters from './parameters.js';
import { type Relation, relations } from './relations.js';
import { readStatus } from './status.js';
import { openStore, type StoreOptions } from './store.js';
import type { FollowOptions } from './types.js';

const CONNECTIONS = 10;

const { filters, paging, parseParameters, resuming } = parameters;

export type ListName = keyof typeof filters;

export const listParameters = Object.fromEntries(
  Object.entries<z.ZodObject>(filters).map(([name, filter]): [string, z.ZodObject] => [
    name,
    filter.extend(paging.shape),
  ]),
) as Record<ListName, z.ZodObject>;

export const followParameters: Record<Subject, z.ZodObject> = {
  event: filters.events.extend(resuming.shape),
  message: filters.messages.extend(resuming.shape),
};

/** Every read, over unchecked input. The reader and the HTTP API are both made of these. */
export function createQueries(options: StoreOptions) {
  const store = openStore(options, CONNECTIONS);
  const followers = createFollowers(options);
  return {
    async list(name: ListName, input: unknown) {
      return readPage(store, relations[name] as Relation, parseParameters(listParameters[name], input));
    },
    follow(subject: Subject, input: unknown, given: Omit<FollowOptions, 'after'>) {
      const { after, ...filter } = parseParameters(followParameters[subject], input);
      return followers.follow(subject, filter, { ...given, after: after as number | undefined });
    },
    async lookup(input: unknown) {
      const { value } = parseParameters(parameters.lookupParameters, input);
      return store.read((session) => lookUp(session, value));
    },
    async activity(input: unknown) {
      const checked = parseParameters(parameters.activityParameters, input);
      return store.read((session) => readActivity(session, checked));
    },
    status: () => store.read(readStatus),
    check: store.check,
    async close() {
      await Promise.all([store.close(), followers.close()]);
    },
  };
}

export type Queries = ReturnType<typeof createQueries>;

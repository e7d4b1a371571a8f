import type { ContentfulStatusCode } from 'hono/utils/http-status';
import * as z from 'zod';
import { VaraEthError } from '../../src/errors.js';
import { ParameterError } from '../query/parameters.js';

const STATUSES: Record<string, ContentfulStatusCode> = {
  INVALID_ARGUMENT: 400,
  NOT_FOUND: 404,
  METHOD_NOT_ALLOWED: 405,
  UNKNOWN_SEQ: 409,
  CLOSED: 503,
  DATABASE_FORBIDDEN: 503,
  DATABASE_MISMATCH: 503,
  DATABASE_UNAVAILABLE: 503,
  NOT_MIGRATED: 503,
  TOO_BUSY: 503,
  QUERY_TIMEOUT: 504,
};

export const errorBody = z.object({
  error: z.object({
    code: z.string().describe('Stable, unlike the message.'),
    message: z.string(),
    parameters: z.array(z.string()).optional().describe('With a 400, the parameters that were refused.'),
  }),
});

/** What a client is told. The database's own words stay in the log, as they can name hosts and roles. */
export function describeFailure(cause: unknown): { status: ContentfulStatusCode; body: z.output<typeof errorBody> } {
  const status = cause instanceof VaraEthError && STATUSES[cause.code];
  if (!status) return { status: 500, body: { error: { code: 'INTERNAL', message: "See the server's log." } } };
  const { code } = cause;
  const message = code === 'DATABASE_UNAVAILABLE' ? 'The server cannot reach its database.' : cause.message;
  const parameters = cause instanceof ParameterError ? cause.problems.map((problem) => problem.name) : undefined;
  return { status, body: { error: { code, message, parameters } } };
}

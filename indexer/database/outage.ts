/** Lost connections, shutdowns, exhausted resources, deadlocks, and a primary that has become a replica. */
const PASSING_STATE = /^(08|53|57P0[1235]|57014|40001|40P01|25006|25P03|55P03)/;
const NETWORK_CODE = /^(ECONN|EPIPE|ETIMEDOUT|EHOST|ENET|ENOTFOUND|EAI_AGAIN|ENOENT|ERR_STREAM_)/;
const DRIVER_MESSAGE =
  /Connection terminated|not queryable|timeout exceeded when trying to connect|timeout expired|read timeout/;

/** Whether Postgres refused for a reason that may pass. */
function isPassingRefusal(error: unknown): boolean {
  return error instanceof Error && (PASSING_STATE.test(String(Object(error).code)) || isPassingRefusal(error.cause));
}

/** Whether a database call may succeed if it is made again later. */
export function isOutage(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  return isPassingRefusal(error) || NETWORK_CODE.test(String(Object(error).code)) || DRIVER_MESSAGE.test(error.message);
}

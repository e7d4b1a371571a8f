import type { Draft } from './draft.js';
import { type Execution, handleMessage, type RunCode } from './handle-message.js';

const MAX_MESSAGES_TO_USERS = 128;
const MAX_BYTES_TO_USERS = 32 * 1024;
const MAX_CALL_REPLIES = 4;
const MAX_PROGRAMS = 64;

/** Whether an MB has done as much as it may. */
function isFull({ spent }: Draft): boolean {
  return (
    spent.messages >= MAX_MESSAGES_TO_USERS ||
    spent.bytes >= MAX_BYTES_TO_USERS ||
    spent.callReplies >= MAX_CALL_REPLIES
  );
}

/** Runs all injected queues and then all canonical ones, until they are empty or `isDone`. The rest stays queued. */
export function runQueues(draft: Draft, run: RunCode, isDone = isFull): Execution[] {
  const executions: Execution[] = [];
  const ran = new Set<string>();
  for (const type of ['Injected', 'Canonical'] as const) {
    // A round gives each program a turn. What they send each other makes further rounds.
    for (;;) {
      const waiting = [...draft.programs().values()].filter((program) => program.queues[type].length > 0);
      if (waiting.length === 0) break;
      for (const address of waiting.map((program) => program.address).sort()) {
        if (!ran.has(address) && ran.size >= MAX_PROGRAMS) return executions;
        ran.add(address);
        const change = draft.edit(address);
        const queue = change.program.queues[type];
        for (let dispatch = queue[0]; dispatch; dispatch = queue[0]) {
          const execution = isDone(draft) ? null : handleMessage(draft, change, dispatch, run);
          if (!execution) return executions;
          queue.shift();
          executions.push(execution);
        }
      }
    }
  }
  return executions;
}

import type { Address, Hex } from 'viem';
import { SIGNATURE_TYPES } from '../../src/protocol/batch.js';
import { actorIdToAddress } from '../../src/protocol/bytes.js';
import type { Point } from '../../src/protocol/curve.js';
import { toJsonb } from '../database/json.js';
import { firstPosition } from '../database/position.js';
import type { LogRow, Rows } from '../rows.js';
import { AbiReader } from './abi-reader.js';
import type { Details } from './details.js';
import { mirrorEvents, type RouterEventName, routerEvents } from './events.js';
import { Results } from './results.js';
import type { Log } from './wire.js';

const placeOf = (log: Log) => ({ block_number: log.block, log_index: log.index, tx_hash: log.tx });

/** The program that a Router log creates, if it does. */
export const createdProgram = (log: Log): Address | undefined =>
  routerEvents.nameOf(log) === 'ProgramCreated' ? new AbiReader(log.data).address(0) : undefined;

/** Turns logs, in chain order, into rows. The emitter decides what a log is; its topic only comes second. */
export function deriveRows(logs: Log[], router: Address, details: Details): Rows {
  const rows: Rows = {
    logs: logs as LogRow[],
    codeEvents: [],
    programs: [],
    batches: [],
    validatorSets: [],
    messages: [],
    outputs: [],
    claims: [],
    transitions: [],
  };
  let position = 0;
  let results = new Results();
  let batch: { head?: Hex; anchor?: Hex; era?: bigint } = {};

  function flush(): void {
    for (const kind of ['outputs', 'claims', 'transitions'] as const) {
      for (const row of results[kind]) {
        row.position = position++;
        (rows[kind] as unknown[]).push(row);
      }
    }
    results = new Results();
    batch = {};
  }

  function addValidatorSet(log: Log, era: bigint, validators: readonly Address[] | undefined, key: Point | undefined) {
    rows.validatorSets.push({
      position: position++,
      block_number: log.block,
      era_index: String(era),
      validators: validators ? [...validators] : null,
      public_key_x: key ? String(key.x) : null,
      public_key_y: key ? String(key.y) : null,
    });
  }

  function addBatch(log: Log, hash: Hex): void {
    const call = details.batches.get(log);
    const calldata = call?.batch;
    const [elected] = calldata?.validatorsCommitment ?? [];
    if (batch.era !== undefined) {
      const key = elected?.hasAggregatedPublicKey === false ? undefined : elected?.aggregatedPublicKey;
      addValidatorSet(log, batch.era, elected?.validators, key);
    }
    rows.batches.push({
      position: position++,
      ...placeOf(log),
      hash,
      has_calldata: call !== undefined,
      calldata_source: call?.source ?? null,
      layout: call?.layout ?? null,
      head: batch.head ?? null,
      anchor_hash: batch.anchor ?? null,
      previous_hash: calldata?.previousCommittedBatchHash ?? null,
      reference_hash: calldata?.blockHash ?? null,
      reference_timestamp: calldata?.blockTimestamp ?? null,
      expiry: calldata?.expiry ?? null,
      signature_type: call ? (call.signatureType === SIGNATURE_TYPES.frost ? 'frost' : 'ecdsa') : null,
      rewards: calldata?.rewardsCommitment[0] ? toJsonb(calldata.rewardsCommitment[0]) : null,
    });
    results.close(log, hash, calldata && (calldata.chainCommitment[0]?.transitions ?? []));
    flush();
  }

  function addRouterLog(log: Log, name: RouterEventName | null): void {
    const data = new AbiReader(log.data);
    if (name === 'CodeValidationRequested' || name === 'CodeGotValidated') {
      const verdict = log.topics[1] && (new AbiReader(log.topics[1]).bool(0) ? 'validated' : 'rejected');
      const upload = details.uploads.get(log);
      rows.codeEvents.push({
        position: position++,
        ...placeOf(log),
        code_id: data.hash(0),
        status: verdict ?? 'requested',
        requester: upload?.requester ?? null,
        blob_hashes: upload?.blobHashes ?? null,
      });
    } else if (name === 'ProgramCreated') {
      const unknown = { created_via: null, salt: null, initializer: null, abi_interface: null };
      const creation = details.creations.get(log) ?? unknown;
      rows.programs.push({ address: data.address(0), code_id: log.topics[1] as Hex, ...placeOf(log), ...creation });
    } else if (name === 'MBCommitted' || name === 'AnnouncesCommitted') batch.head = data.hash(0);
    else if (name === 'EBCommitted') batch.anchor = data.hash(0);
    else if (name === 'ValidatorsCommittedForEra') batch.era = data.uint(0);
    else if (name === 'BatchCommitted') addBatch(log, data.hash(0));
    const first = details.firstValidators.get(log);
    if (first) addValidatorSet(log, 0n, first.validators, first.key);
  }

  function addMessage(log: Log): void {
    const data = new AbiReader(log.data);
    rows.messages.push({
      position: position++,
      status: 'committed',
      change_seq: null,
      origin: 'mirror',
      block_number: log.block,
      log_index: log.index,
      tx_hash: log.tx,
      id: data.hash(0),
      program: log.address,
      source: actorIdToAddress(log.topics[1] as Hex),
      payload: data.bytes(1),
      value: data.uint(2),
      call_reply: data.bool(3),
      service: null,
      method: null,
      args: null,
      decode_error: null,
    });
  }

  let previous: Log | undefined;
  for (const log of rows.logs) {
    if (log.tx !== previous?.tx || log.block !== previous.block) flush();
    if (log.block !== previous?.block) position = firstPosition(log.block);
    previous = log;
    if (log.address === router) {
      const name = routerEvents.nameOf(log);
      log.name = name;
      addRouterLog(log, name);
    } else {
      const name = mirrorEvents.nameOf(log);
      log.name = name;
      if (name === 'MessageQueueingRequested') addMessage(log);
      else results.add(log, name, details.exits.get(log));
    }
  }
  flush();
  return rows;
}

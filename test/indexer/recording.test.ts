import { parseEventLogs, zeroAddress } from 'viem';
import { beforeAll, describe, expect, test } from 'vitest';
import { mirrorAbi, routerAbi } from '../../abi/index.js';
import { runCli } from '../support/cli.js';
import { fixturePath, readFixture } from '../support/data.js';
import { createDatabase } from '../support/postgres.js';
import { dump, indexAll, rowsOf, startChainScript } from './support.js';

const recording = readFixture('chain-a.json');
const { expected, router } = recording;
const hidden = expected.batches.find((batch) => batch.calldata === 'hidden').hash;
const byKey = (key) => (a, b) => a[key].localeCompare(b[key]);

const replay = (...flags) => startChainScript('replay-chain.mjs', [fixturePath('chain-a.json'), ...flags]);

describe.each([true, false])('a recording of the real contracts, with traces: %s', (traces) => {
  const known = (row) => traces || row.batch !== hidden;
  let db;

  beforeAll(async () => {
    const { url, fromBlock } = await replay(...(traces ? ['--traces'] : []));
    const databaseUrl = await createDatabase();
    const flags = ['--eth-rpc', url, '--router', router, '--from-block', `${fromBlock}`, '--to-block', '71'];
    const { code, stderr } = await runCli(['index', ...flags, '--database-url', databaseUrl]);
    expect(code, stderr).toBe(0);
    expect(stderr).toMatch(/Without a Vara.eth node/);
    db = { ...(await dump(databaseUrl)), status: await rowsOf(databaseUrl, 'sync_status') };
  });

  test("has every Router and Mirror log, decoded as viem decodes it, and no impostor's", () => {
    const mirrors = expected.programs.map((program) => program.address);
    const logs = recording.blocks
      .flatMap((block) => block.logs)
      .filter((log) => [router, ...mirrors].includes(log.address));
    const plain = (args) =>
      JSON.parse(
        JSON.stringify(args, (_key, value) =>
          typeof value === 'bigint' ? `${value}` : (value?.toLowerCase?.() ?? value),
        ),
      );
    expect(db.logs).toEqual(
      logs.map((log) => {
        const [event] = parseEventLogs({ abi: log.address === router ? routerAbi : mirrorAbi, logs: [log] });
        const own = log.address !== router && !(event?.eventName in expected.eventCounts.mirror);
        return {
          block_number: Number(log.blockNumber),
          block_hash: log.blockHash,
          block_time: new Date(log.blockTimestamp * 1000).toISOString(),
          log_index: Number(log.logIndex),
          tx_hash: log.transactionHash,
          address: log.address,
          topics: log.topics,
          data: log.data,
          name: own ? null : event.eventName,
          args: own ? null : plain(event.args),
        };
      }),
    );
    const counts = {};
    for (const { name } of db.logs) counts[name] = (counts[name] ?? 0) + 1;
    const { router: ofRouter, mirror, programEvents } = expected.eventCounts;
    expect(counts).toEqual({ ...ofRouter, ...mirror, null: programEvents });
    expect(db.status).toMatchObject([
      { indexed_block: 71, finalized_block: 71, head_block: 71, indexer_running: false },
    ]);
  });

  test('has the codes and programs', () => {
    expect(db.codes).toMatchObject(
      expected.codes.toSorted(byKey('codeId')).map((code) => ({
        code_id: code.codeId,
        status: code.status,
        requests: code.requests,
        request_block: code.requestBlock,
        tx_hash: code.txHash,
        blob_hashes: code.blobVersionedHashes,
        verdict_block: code.verdictBlock,
      })),
    );
    expect(db.programs).toMatchObject(
      expected.programs.toSorted(byKey('address')).map((program) => ({
        address: program.address,
        code_id: program.codeId,
        salt: program.salt,
        created_via: program.createdVia,
        initializer: program.initializer,
        abi_interface: program.abiInterface,
        block_number: program.block,
        log_index: program.logIndex,
        tx_hash: program.txHash,
        state_hash: program.stateHash,
        exited: program.exited,
        inheritor: program.inheritor === zeroAddress ? null : program.inheritor,
        executable_top_ups: program.executableTopUps,
        owned_top_ups: program.ownedTopUps,
      })),
    );
  });

  test('joins messages to their replies, callbacks included', () => {
    const visible = (reply) => reply && (known(reply) || reply.log);
    expect(db.messages).toMatchObject(
      expected.messages.map(({ reply, ...message }) => ({
        id: message.id,
        program: message.program,
        origin: 'mirror',
        source: message.source,
        payload: message.payload,
        value: message.value,
        call_reply: message.callReply,
        block_number: message.block,
        log_index: message.logIndex,
        tx_hash: message.txHash,
        status: 'finalized',
        reply_code: visible(reply) ? reply.code : null,
        reply_payload: visible(reply) ? reply.payload : null,
        reply_value: visible(reply) ? reply.value : null,
      })),
    );
    const replies = [...expected.messages.map(({ reply }) => reply), ...expected.unrequestedReplies].filter(visible);
    expect(db.replies.toSorted(byKey('id'))).toMatchObject(
      replies.toSorted(byKey('id')).map((reply) => ({
        id: reply.id,
        reply_to: reply.replyTo,
        program: reply.program,
        destination: reply.destination,
        code: reply.code,
        payload: reply.payload,
        value: reply.value,
        call: reply.call,
        call_failed: reply.log === 'ReplyCallFailed',
        transfer_failed: reply.transferFailed,
        block_number: reply.block,
        log_index: reply.logIndex ?? null,
        batch_hash: reply.batch,
      })),
    );
  });

  test('has the events, outgoing messages and claims', () => {
    const placed = (row) => ({
      program: row.program,
      block_number: row.block,
      log_index: row.logIndex,
      batch_hash: row.batch,
    });
    expect(db.program_events.filter((event) => event.encoding === 'ethereum')).toMatchObject(
      expected.programEvents.map((event) => ({
        ...placed(event),
        id: event.messageId,
        topics: event.topics,
        data: event.data,
      })),
    );
    expect(db.program_events.filter((event) => event.encoding === 'scale')).toMatchObject(
      expected.outgoing
        .filter((message) => message.destination === zeroAddress)
        .map(({ id, payload }) => ({ id, payload })),
    );
    expect(db.outgoing_messages).toMatchObject(
      expected.outgoing.map(({ id, destination, payload, value, call, log, ...message }) => {
        const claim = expected.claims.find(({ messageId }) => messageId === id);
        const claim_status = claim ? { ValueClaimed: 'claimed', ValueClaimFailed: 'failed' }[claim.log] : null;
        return {
          ...placed(message),
          id,
          destination,
          payload,
          value,
          call,
          call_failed: log !== 'Message',
          claim_status,
        };
      }),
    );
    expect(db.claims).toMatchObject(
      expected.claims.map(({ messageId, destination, value, ...claim }) => ({
        ...placed(claim),
        message_id: messageId,
        destination,
        value,
      })),
    );
  });

  test('has the batches, transitions and validator sets', () => {
    expect(db.batches).toMatchObject(
      expected.batches.map((batch) => ({
        hash: batch.hash,
        block_number: batch.block,
        log_index: batch.logIndex,
        tx_hash: batch.txHash,
        head: batch.head,
        has_calldata: known({ batch: batch.hash }),
        ...(known({ batch: batch.hash }) && {
          calldata_source: batch.calldata === 'hidden' ? 'trace' : batch.calldata,
          layout: batch.layout,
          previous_hash: batch.previous,
          reference_hash: batch.blockHash,
          reference_timestamp: batch.blockTimestamp,
          expiry: batch.expiry,
          signature_type: ['frost', 'ecdsa'][batch.signatureType],
        }),
      })),
    );
    expect(db.transitions).toMatchObject(
      expected.transitions.map((transition) => ({
        program: transition.program,
        state_hash: transition.stateHash,
        state_changed: transition.stateChanged,
        value_to_receive: known(transition) ? transition.valueToReceive : null,
        exited: transition.exited,
        inheritor: transition.exited ? transition.inheritor : null,
        inheritor_transfer_failed: transition.inheritorTransferFailed,
        batch_hash: transition.batch,
      })),
    );
    const [first, elected] = expected.validatorSets;
    expect(db.validator_sets).toMatchObject([
      // The recording has no state, and only a getter shows the first set.
      { era_index: '0', block_number: first.block, validators: null },
      {
        era_index: '1',
        block_number: elected.block,
        validators: elected.validators,
        public_key_x: elected.publicKey.x,
      },
    ]);
  });

  test('records a gap for each program that ran, as no node was given', () => {
    const ran = new Set(expected.transitions.map((transition) => transition.program));
    expect(db.feed_gaps.map((gap) => gap.program)).toEqual([...ran].sort());
  });
});

test('block by block, or from a block after the programs were created, the rows are the same', async () => {
  const { url } = await replay('--traces');
  const options = { ethRpc: [url], router, toBlock: 71 };
  const whole = await dump(await indexAll(options));

  const databaseUrl = await indexAll({ ...options, toBlock: 30, finalityDepth: 71 });
  await indexAll({ ...options, databaseUrl, finalityDepth: 71 });
  expect(new Set((await rowsOf(databaseUrl, 'messages')).map((message) => message.status))).toEqual(
    new Set(['committed']),
  );
  expect(await dump(await indexAll({ ...options, databaseUrl }))).toEqual(whole);

  const late = await dump(await indexAll({ ...options, fromBlock: 33 }));
  expect(late.logs).toEqual(whole.logs.filter((log) => log.block_number >= 33));
  expect(late.programs.map((program) => program.salt)).toEqual(whole.programs.map((program) => program.salt));
});

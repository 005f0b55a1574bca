// A node that starts on a store in which one record has been spoilt.

import assert from 'node:assert/strict';
import { decodeHeader } from '../../../dist/client/protocol/header.js';
import { SnapshotWriter } from '../../../dist/node/archive/snapshot-writer.js';
import { Standing, Transfer } from '../../../dist/node/storage/generated/storage.js';
import { Journal } from '../../../dist/node/storage/journal.js';
import { Key, stateKeys } from '../../../dist/node/storage/keys.js';
import { claimStore } from '../../../dist/node/storage/label.js';
import { decodePage, encodePage } from '../../../dist/node/storage/page-codec.js';
import { DamageError } from '../../../dist/node/storage/store.js';
import { VoteLog } from '../../../dist/node/storage/vote-log.js';
import { cluster, members, memoryStore, openChain } from '../../node/fixtures.js';
import { encodesAgain, isGenuine, isInvalidInput, isVerificationError } from './expectations.js';
import { HEIGHT, chain, keysRequest, scanRequest, snapshot, store } from './ledger.js';

/** Batches and certificates are only handed on, to members that check them, so are not compared. */
async function readWith(key, bytes) {
  const ledger = memoryStore(new Map(store.records).set(key, bytes));
  await claimStore(ledger, cluster.group, members[0].publicKey);
  const { chain } = openChain(ledger);
  chain.certifiedBlocks(1);
  const everything = { gte: Uint8Array.of(1), lt: Uint8Array.of(2), limit: 100 };
  const { values } = chain.read({ ...scanRequest, height: 1, scan: everything });
  return [Buffer.concat(values), chain.read(keysRequest)];
}

const journalOf = (records) =>
  new Journal(memoryStore(new Map(Object.entries(records))), assert.ifError);

const StateKey = stateKeys(0);
const pageKeys = [...store.records.keys()].filter((key) =>
  key.startsWith(StateKey.page(0).slice(0, -8)),
);

/** One of each kind of record. A page comes after those that it links to. */
const RECORD_KEYS = {
  label: Key.label,
  tip: Key.tip,
  head: Key.head(HEIGHT),
  batch: Key.batch(HEIGHT),
  outcomes: Key.outcomes(HEIGHT),
  writes: Key.writes(HEIGHT),
  certificate: Key.certificate(HEIGHT),
  flush: StateKey.flush(1),
  page: pageKeys.at(-1),
  value: StateKey.value({ key: '\x01key45', version: 1 }),
};

export const storageTargets = [
  ...Object.entries(RECORD_KEYS).map(([kind, key]) => ({
    name: `the stored ${kind}`,
    kind,
    covers: [],
    samples: [store.records.get(key)],
    open: (bytes) => readWith(key, bytes),
    // A label can also be intact, but another's.
    isRejection: (error) =>
      error instanceof DamageError || (kind === 'label' && isInvalidInput(error)),
    isUnweighed: true,
    runs: 25,
    check: isGenuine,
  })),
  {
    name: 'the stored transfer',
    kind: 'transfer',
    covers: [],
    samples: [
      Transfer.encode({
        generation: 1,
        header: snapshot.bytes,
        nextPage: 4,
        lowestHeader: snapshot.bytes,
      }),
    ],
    open: (bytes) =>
      SnapshotWriter.resume(journalOf({ [Key.transfer]: bytes }), chain.blocks, cluster).cursor,
    isRejection: (error) => error instanceof DamageError,
    isUnweighed: true,
    check: (cursor) =>
      assert.equal(
        cursor.snapshot.stateRoot,
        decodeHeader(cluster.group, cursor.snapshot.bytes).stateRoot,
      ),
  },
  {
    name: 'the stored standing',
    kind: 'standing',
    covers: [],
    samples: [Standing.encode({ status: 'voting', epoch: 3, life: new Uint8Array(16) })],
    open: (bytes) =>
      VoteLog.open(journalOf({ [Key.label]: bytes, [Key.standing]: bytes }), cluster.group),
    isRejection: (error) => error instanceof DamageError,
    isUnweighed: true,
    check: (log) =>
      assert.equal(log.enter(log.standing.epoch) !== undefined, log.standing.status === 'voting'),
  },
  {
    name: 'a page',
    covers: [decodePage],
    samples: [pageKeys[0], pageKeys.at(-1)].map((key) => store.records.get(key)),
    open: (bytes) => decodePage(bytes).root,
    isRejection: isVerificationError,
    runs: 25,
    check: encodesAgain(encodePage),
  },
];

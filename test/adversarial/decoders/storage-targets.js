// A node that starts on a store in which one record has been spoilt.

import { decodeOrReject } from '../../../dist/crypto/assert.js';
import { Page } from '../../../dist/node/storage/generated/storage.js';
import { Key } from '../../../dist/node/storage/keys.js';
import { claimStores } from '../../../dist/node/storage/label.js';
import { decodePage, encodePage } from '../../../dist/node/storage/page-codec.js';
import { DamageError } from '../../../dist/node/storage/store.js';
import { cluster, members, memoryStore, openChain } from '../../node/fixtures.js';
import { encodesAgain, isGenuine, isInvalidInput, isVerificationError } from './expectations.js';
import { HEIGHT, keysRequest, scanRequest, store } from './ledger.js';

/** Batches and certificates are only handed on, to members that check them, so are not compared. */
async function readWith(key, bytes) {
  const ledger = memoryStore(new Map(store.records).set(key, bytes));
  await claimStores({ consensus: store, ledger }, cluster.group, members[0].publicKey);
  const { chain } = openChain(ledger);
  chain.certifiedBlocks(1);
  const everything = { gte: Uint8Array.of(1), lt: Uint8Array.of(2), limit: 100 };
  const { values } = chain.read({ ...scanRequest, height: 1, scan: everything });
  return [Buffer.concat(values), chain.read(keysRequest)];
}

const pageKeys = [...store.records.keys()].filter((key) => key.startsWith(Key.page(0)[0]));

/** One of each kind of record. A page comes after those that it links to. */
export const RECORD_KEYS = {
  label: Key.label,
  tip: Key.tip,
  head: Key.head(HEIGHT),
  batch: Key.batch(HEIGHT),
  outcomes: Key.outcomes(HEIGHT),
  writes: Key.writes(HEIGHT),
  certificate: Key.certificate(HEIGHT),
  flush: Key.flush(1),
  page: pageKeys.at(-1),
  value: Key.value({ key: '\x01key45', version: 1 }),
};

export const storageTargets = [
  ...Object.entries(RECORD_KEYS).map(([kind, key]) => ({
    name: `the stored ${kind}`,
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
    name: 'a page',
    covers: [decodePage],
    samples: [pageKeys[0], pageKeys.at(-1)].map((key) => store.records.get(key)),
    open: (bytes) => decodePage(decodeOrReject(Page, bytes)),
    isRejection: isVerificationError,
    runs: 25,
    check: encodesAgain(encodePage),
  },
];

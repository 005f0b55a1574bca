// One four-node cluster for all the SDK's suites. Each test keeps to a key prefix of its own.

import { startCluster } from '../support/cluster.js';

/** Megabyte transactions on a busy machine can outlast the default, and speed is not under test. */
const TIMEOUT_MS = 45_000;

let starting;
let prefixCount = 0;

after(async () => (await starting)?.stop());

export function freshPrefix() {
  return `test-${++prefixCount}/`;
}

/**
 * Call it in a suite. Its tests then find `db` and `other`, two clients that ask different nodes,
 * and `connect` for more.
 */
export function useSharedCluster() {
  const shared = {};
  before(async () => {
    const { dir, connect } = await (starting ??= startCluster());
    const [db, other] = await Promise.all(
      ['node1', 'node2'].map((node) => connect({ node, timeoutMs: TIMEOUT_MS })),
    );
    Object.assign(shared, { dir, connect, db, other });
  });
  after(() => Promise.all([shared.db?.close(), shared.other?.close()]));
  return shared;
}

export async function collect(rows) {
  const collected = [];
  for await (const row of rows) collected.push(row);
  return collected;
}

export async function keysIn(rows) {
  return (await collect(rows)).map(({ key }) => key);
}

/** `count` keys that sort as their numbers do. */
export function numberedKeys(prefix, count) {
  return Array.from({ length: count }, (_, index) => prefix + String(index).padStart(5, '0'));
}

export function putAll(db, keys, value) {
  return db.transact((tx) => keys.forEach((key) => tx.put(key, value)));
}

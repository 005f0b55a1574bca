// What the tests of replicas share.

import assert from 'node:assert/strict';
import { SessionDatabase } from '../../../dist/client/database.js';
import { owns, toSlice } from '../../../dist/client/protocol/slice.js';
import { altering, noting } from '../../support/memory/liars.js';
import { ReplicatedCluster, numberOfReplica } from '../../support/memory/replicas.js';
import { signerNumber } from '../../crypto/fixtures.js';
import { client, hexOf } from '../fixtures.js';
import { otherClient } from '../../support/memory/cluster.js';

export const KEYS = Array.from({ length: 12 }, (_, index) => `k${index}`).sort();
/** Too large to sit in the tree. */
export const large = (text) => text.padEnd(1000, '.');
export const keysOf = (slice) => KEYS.filter((key) => owns(toSlice(slice), `\x01${key}`));

/** A cluster whose replicas have their rights from the genesis. */
export class Stage extends ReplicatedCluster {
  /** What the ledger should hold. */
  model = new Map();
  height = 0;
  /** By replica, the requests that it has made. */
  fetches = [];
  /** By founder, what alters its replies from now on. */
  lies = [];

  constructor(slices, { file, ...settings } = {}) {
    const replicas = slices.map((_, index) => signerNumber(numberOfReplica(index)));
    const clients = [client, otherClient, ...replicas].map(hexOf);
    super(slices, { ...settings, file: { clients, ...file } });
    for (const member of this.cluster.members.keys())
      this.tamperings[member] = altering((reply, request) => this.lies[member]?.(reply, request));
    this.writer = this.connect({ node: 1 });
  }

  /** Starts the nodes, and writes every key. */
  async open() {
    await this.start();
    await this.write(KEYS, 'first');
    return this;
  }

  async write(keys, text, pad = large) {
    const tx = this.writer.begin();
    for (const key of keys) {
      this.model.set(key, pad(`${key} ${text}`));
      tx.put(key, this.model.get(key));
    }
    return (this.height = (await this.run(tx.commit())).height);
  }

  /** Starts a replica, and waits until it has all that was written. */
  async serve(index, parts) {
    await this.startReplica(index, { ...noting((this.fetches[index] = [])), ...parts });
    await this.caughtUp(index);
    return this.replicas[index];
  }

  async caughtUp(...indices) {
    for (const index of indices) await this.untilReplicaHas(index, this.height);
  }

  /** A client that has seen the last write. `servers()` are those that it has read from since the last call. */
  reader(node, options) {
    const requests = [];
    const session = this.session({ node, ...noting(requests), ...options });
    session.note({ height: this.height, timeMs: 0, lastVersion: 0 });
    const servers = () => namesIn(requests.splice(0).filter(({ read, feed }) => read ?? feed));
    return Object.assign(new SessionDatabase(session), { servers });
  }

  /** Those that the replica has asked for values since the last call. */
  sourcesOfValues(index) {
    return namesIn(this.fetches[index].splice(0).filter(({ values }) => values));
  }

  async requireRight(db, keys = KEYS) {
    const values = await this.run(db.read((tx) => tx.getMany(keys)));
    assert.deepEqual(
      values,
      keys.map((key) => this.model.get(key)),
    );
  }

  async requireRightScan(db) {
    const rows = await this.take(db.scan());
    assert.deepEqual(new Map(rows.map(({ key, value }) => [key, value])), this.model);
  }

  stopNodes() {
    return Promise.all(this.nodes.map((node) => node.stop()));
  }
}

function namesIn(requests) {
  const first = numberOfReplica(0);
  return requests.map(({ node }) => (node < first ? `node${node}` : `replica${node - first}`));
}

export const distinct = (names) => [...new Set(names)].sort();

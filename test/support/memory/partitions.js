import { toCacheBounds } from '../../../dist/client/cache.js';
import { SessionDatabase } from '../../../dist/client/database.js';
import { backendOf } from '../../../dist/client/partitions/backend.js';
import { SessionPost } from '../../../dist/client/partitions/post.js';
import { Sessions } from '../../../dist/client/partitions/sessions.js';
import { allPartitionsOf } from '../../../dist/client/protocol/cluster.js';
import { signerNumber } from '../../crypto/fixtures.js';
import { client, clusterWith, hexOf } from '../../node/fixtures.js';
import { ManualClock } from './clock.js';
import { MemoryCluster, otherClient } from './cluster.js';

/** Node n listens for partition p at this port. */
const portOf = (node, partition = 0) => 7400 + 20 * node + partition;

/**
 * A `MemoryCluster` for each partition, on one clock. `partitions` is as in a cluster file, or a list of
 * splits. Node n has the key number n.
 */
export class SplitCluster {
  clock = new ManualClock();
  /** The nodes that a client or a courier has caught lying. */
  accused = [];
  /** `(from, to)` for two partitions: whether `to` cannot dial `from` for its letters. */
  isMailCut = () => false;

  constructor(partitions, { nodes = 4, file = {}, ...settings } = {}) {
    const isSplits = typeof partitions[0] === 'string';
    this.cluster = clusterWith({
      members: Array.from({ length: nodes }, (_, node) => ({
        name: `node${node}`,
        key: hexOf(signerNumber(node)),
        address: `127.0.0.1:${portOf(node)}`,
      })),
      clients: [client, otherClient].map(hexOf),
      partitions: isSplits ? ['', ...partitions].map((from) => ({ from })) : partitions,
      ...file,
    });
    this.partitions = allPartitionsOf(this.cluster).map((cluster, partition) => {
      const world = new MemoryCluster({ ...settings, cluster }, this.clock);
      for (let node = 0; node < nodes + 4; node++) world.ports[node] = portOf(node, partition);
      world.partsOf = (node) => ({ post: this.#postOf(cluster, signerNumber(node)) });
      return world;
    });
  }

  async start() {
    for (const world of this.partitions) await world.start(...numbersOf(world.cluster));
    return this;
  }

  stop(partition) {
    return Promise.all(this.partitions[partition].nodes.map((node) => node.stop()));
  }

  /** `rewrite(node, frame)` sees each request. `reaches(partition)` can cut the client off from one. */
  sessions({ node, signer = client, timeoutMs = 10_000, seen, rewrite, reaches } = {}) {
    const { cluster } = this;
    const settings = { cluster, signer, timeoutMs, node, seen, onMisbehaviour: this.#accuse };
    return new Sessions(settings, this.#portsOf(signer, reaches, rewrite));
  }

  connect(options) {
    return new SessionDatabase(backendOf(this.sessions(options), toCacheBounds(options?.cache)));
  }

  run(promise) {
    return this.clock.run(promise);
  }

  take(iterable, count) {
    return this.partitions[0].take(iterable, count);
  }

  #accuse = ({ node }) => this.accused.push(node);

  #postOf(cluster, signer) {
    const reaches = (from) => !this.isMailCut(from, cluster.group.partition);
    const settings = { cluster, signer, onMisbehaviour: this.#accuse };
    return new SessionPost(settings, this.#portsOf(signer, reaches));
  }

  #portsOf({ publicKey }, reaches = () => true, rewrite = undefined) {
    const dial = async (member, listener) => {
      const partition = member.address.port % 20;
      if (!reaches(partition)) throw new Error('the partition is out of reach');
      const transport = this.partitions[partition].network.transportOf(publicKey, rewrite);
      // A connection that is open loses what comes while its partition is out of reach.
      const onFrame = (frame) => (reaches(partition) ? listener.onFrame(frame) : channel.close());
      const { channel, key } = await transport.dial(member, { ...listener, onFrame });
      const send = (frame) => (reaches(partition) ? channel.send(frame) : channel.close());
      return { channel: { ...channel, send }, key };
    };
    const { randomBytes } = this.partitions[0];
    return { transport: { dial, close: async () => undefined }, clock: this.clock, randomBytes };
  }
}

export const numbersOf = ({ members }) => members.map(({ name }) => Number(name.slice(4)));

import { Session } from '../../../dist/client/cluster/session.js';
import { Right } from '../../../dist/client/protocol/rights.js';
import { SessionUpstream } from '../../../dist/client/replicas/upstream.js';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { ReadReplica } from '../../../dist/node/read-replica/read-replica.js';
import { createMemoryStore } from '../../../dist/node/storage/memory-store.js';
import { tamperWith } from '../../../dist/scripts/byzantine/tampering.js';
import { signerNumber } from '../../crypto/fixtures.js';
import { client, clusterWith, hexOf } from '../../node/fixtures.js';
import { MemoryCluster, otherClient } from './cluster.js';
import { portOfNode } from './network.js';

/** Replica `index` has the key and the port of this number. */
export const numberOfReplica = (index) => 20 + index;

/** A cluster whose file lists a replica for each of `slices`, where undefined is a full one. */
export class ReplicatedCluster extends MemoryCluster {
  replicas = [];
  /** By replica, what its answers pass through from its next start. */
  replicaTamperings = {};

  /** `file` has more fields for the cluster file. */
  constructor(slices, { file, ...settings } = {}) {
    const replicas = slices.map((slice, index) => ({
      name: `replica${index}`,
      key: hexOf(signerNumber(numberOfReplica(index))),
      address: `127.0.0.1:${portOfNode(numberOfReplica(index))}`,
      slice,
    }));
    const cluster = clusterWith({ clients: [client, otherClient].map(hexOf), replicas, ...file });
    super({ ...settings, cluster });
  }

  async grantReplicas() {
    const rights = Right.read | Right.log;
    const administration = this.administer();
    const grants = this.cluster.replicas.map(({ key }) =>
      administration.approve({ grant: { key: toBytes(key), rights, prefix: new Uint8Array() } }),
    );
    await this.run(Promise.all(grants));
    return this;
  }

  /** `follow` names the source to ask first, and `rewrite` sees its requests. The rest are its parts. */
  async startReplica(index, { follow, rewrite, ...parts } = {}) {
    const { cluster, clock, network, randomBytes } = this;
    const number = numberOfReplica(index);
    const signer = signerNumber(number);
    const note = (fields, message) => this.logged.push({ member: number, ...fields, message });
    const onMisbehaviour = (liar) => this.accused.push(liar.node);
    const session = new Session(
      { cluster, signer, timeoutMs: 3000, node: follow, onMisbehaviour },
      { transport: network.transportOf(signer.publicKey, rewrite), clock, randomBytes },
    );
    this.replicas[index] = await ReadReplica.start({
      ...{ cluster, clock, key: signer.publicKey, slice: cluster.replicas[index].slice },
      network: tamperWith(network.portOf(number), this.replicaTamperings[index] ?? {}),
      store: createMemoryStore(`replica${index}'s memory`),
      upstream: new SessionUpstream(session),
      log: { info: note, warn: note },
      ...{ cacheBytes: 2 ** 20, historyMs: 60_000, ...parts },
    });
    return this.replicas[index];
  }

  untilReplicaHas(index, height) {
    const has = () =>
      this.replicas[index].state.isServing && this.replicas[index].state.height >= height;
    return this.clock.until(has, `replica${index} to serve block ${height}`);
  }
}

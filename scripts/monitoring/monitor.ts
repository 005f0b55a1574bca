/** All that an operator sees of one node's process: its log and, if asked for, its HTTP routes. */

import { type Address, formatAddress } from '../../client/protocol/address.js';
import type { Cluster } from '../../client/protocol/cluster.js';
import { itemAt } from '../../crypto/assert.js';
import { toHex } from '../../crypto/bytes.js';
import type { RunningNode } from '../../node/start.js';
import { NodeLog } from './node-log.js';
import { LOOK_MS, PeerWatch } from './peer-watch.js';
import type { Condition } from './readiness.js';

export class Monitor {
  readonly name: string;
  readonly log: NodeLog;

  readonly #cluster: Cluster;
  readonly #self: number;
  readonly #dataFolder: string;
  #node: RunningNode | 'starting' | 'stopping' = 'starting';
  #server: { address: Address; close: () => void } | undefined;
  #looking: NodeJS.Timeout | undefined;

  constructor(cluster: Cluster, self: number, dataFolder: string) {
    this.name = itemAt(cluster.members, self).name;
    this.log = new NodeLog(this.name);
    this.#cluster = cluster;
    this.#self = self;
    this.#dataFolder = dataFolder;
  }

  async serve(address: Address): Promise<void> {
    // Loaded only now, so that a node without metrics starts no slower for them.
    const { serveMonitoring } = await import('./server.js');
    const close = await serveMonitoring(address, {
      name: this.name,
      members: this.#cluster.members,
      dataFolder: this.#dataFolder,
      log: this.log,
      condition: () => this.#condition(),
    });
    this.#server = { address, close };
  }

  onStarted(node: RunningNode): void {
    this.#node = node;
    const { id, members } = this.#cluster;
    const { height } = node.state;
    const listen = formatAddress(node.address);
    const metrics = this.#server && formatAddress(this.#server.address);
    this.log.info(
      { event: 'started', cluster: toHex(id), height, listen, ...(metrics && { metrics }) },
      `started at height ${height}, listening on ${listen}${metrics ? `, metrics on ${metrics}` : ''}`,
    );

    // A local cluster's nodes start together, however slowly, and their parent tells of any that fail.
    const hasParent = process.send !== undefined;
    const expected = hasParent ? [] : [...members.keys()].filter((each) => each !== this.#self);
    const peers = new PeerWatch(members, expected, this.log);
    this.#looking = setInterval(() => {
      if (node.isRunning) peers.look(node.state.links);
    }, LOOK_MS);
  }

  onStopping(): void {
    this.#node = 'stopping';
    clearInterval(this.#looking);
  }

  close(): void {
    this.#server?.close();
  }

  #condition(): Condition {
    if (typeof this.#node === 'string') return this.#node;
    return this.#node.isRunning ? this.#node.state : 'repairing';
  }
}

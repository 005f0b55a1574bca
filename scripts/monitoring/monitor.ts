/** All that an operator sees of one node's process: its log and, if asked for, its HTTP routes. */

import { type Address, formatAddress } from '../../client/protocol/address.js';
import type { Cluster } from '../../client/protocol/cluster.js';
import { Activity } from '../../client/protocol/generated/wire.js';
import { type Member, findMember } from '../../client/protocol/roster.js';
import { toHex } from '../../crypto/bytes.js';
import type { PublicKey } from '../../crypto/signature.js';
import type { RunningNode } from '../../node/start.js';
import { NodeLog } from './node-log.js';
import { LOOK_MS, PeerWatch } from './peer-watch.js';
import type { Condition } from './readiness.js';

export class Monitor {
  readonly log: NodeLog;

  readonly #cluster: Cluster;
  readonly #self: PublicKey;
  readonly #dataFolder: string;
  #node: RunningNode | 'starting' | 'stopping' = 'starting';
  #name: string;
  #server: { address: Address; close: () => void } | undefined;
  #looking: NodeJS.Timeout | undefined;

  constructor(cluster: Cluster, self: PublicKey, dataFolder: string) {
    this.log = new NodeLog(() => this.name);
    this.#cluster = cluster;
    this.#self = self;
    this.#dataFolder = dataFolder;
    this.#name = findMember(cluster, self)?.name ?? toHex(self).slice(0, 8);
  }

  /** A node that the cluster file does not list goes by the start of its key, until the ledger names it. */
  get name(): string {
    const running = typeof this.#node === 'string' ? undefined : this.#node.state.self;
    this.#name = running?.name ?? this.#name;
    return this.#name;
  }

  async serve(address: Address): Promise<void> {
    // Loaded only now, so that a node without metrics starts no slower for them.
    const { serveMonitoring } = await import('./server.js');
    const close = await serveMonitoring(address, {
      dataFolder: this.#dataFolder,
      log: this.log,
      condition: () => this.#condition(),
    });
    this.#server = { address, close };
  }

  onStarted(node: RunningNode): void {
    this.#node = node;
    const { id } = this.#cluster;
    const { height, activity } = node.state;
    const listen = formatAddress(node.address);
    const metrics = this.#server && formatAddress(this.#server.address);
    this.log.info(
      { event: 'started', cluster: toHex(id), height, listen, ...(metrics && { metrics }) },
      `started at height ${height}, listening on ${listen}${metrics ? `, metrics on ${metrics}` : ''}`,
    );
    if (activity === Activity.waiting) {
      const key = toHex(this.#self);
      this.log.info(
        { event: 'not-a-member', key },
        `is not a member yet, and waits for the admins to add its key, ${key}, with "veridur member"`,
      );
    }

    // A local cluster's nodes start together, however slowly, and their parent tells of any that fail.
    const hasParent = process.send !== undefined;
    const watch = new PeerWatch(!hasParent, this.log);
    let address = addressIn(node.state.members, this.#self);
    this.#looking = setInterval(() => {
      const { members, links, activity: now } = node.state;
      const before = address;
      address = addressIn(members, this.#self) ?? before;
      if (before && address && address !== before && address !== listen) {
        this.log.warn(
          { event: 'moved', address, listen },
          `its address is now ${address}, and it listens on ${listen}; unless that leads here, restart it there`,
        );
      }
      const peers = members.filter(({ key }) => key !== this.#self);
      if (node.isRunning && now !== Activity.retired) watch.look(peers, links);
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

function addressIn(members: readonly Member[], self: PublicKey): string | undefined {
  const member = members.find(({ key }) => key === self);
  return member && formatAddress(member.address);
}

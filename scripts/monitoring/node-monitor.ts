/** What an operator sees of a node. */

import { formatAddress } from '../../client/protocol/address.js';
import type { Cluster } from '../../client/protocol/cluster.js';
import { Activity } from '../../client/protocol/generated/wire.js';
import { type Member, findMember } from '../../client/protocol/roster.js';
import { toHex } from '../../crypto/bytes.js';
import type { PublicKey } from '../../crypto/signature.js';
import type { RunningNode } from '../../node/start.js';
import type { Subject } from './metrics.js';
import { Monitor } from './monitor.js';
import { LOOK_MS, PeerWatch } from './peer-watch.js';
import type { Condition } from './readiness.js';

export class NodeMonitor extends Monitor<RunningNode> {
  readonly #self: PublicKey;
  #node: RunningNode | 'starting' | 'stopping' = 'starting';
  #name: string;
  #looking: NodeJS.Timeout | undefined;

  constructor(cluster: Cluster, self: PublicKey, dataFolder: string) {
    super(cluster.id, dataFolder);
    this.#self = self;
    this.#name = findMember(cluster, self)?.name ?? toHex(self).slice(0, 8);
  }

  /** A node that the cluster file does not list goes by the start of its key, until the ledger names it. */
  get name(): string {
    const running = typeof this.#node === 'string' ? undefined : this.#node.state.self;
    this.#name = running?.name ?? this.#name;
    return this.#name;
  }

  onStarted(node: RunningNode): void {
    this.#node = node;
    const { height, activity } = node.state;
    const listen = formatAddress(node.address);
    this.logStart(height, listen);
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

  protected async loadSubject(): Promise<Subject> {
    return (await import('./node-metrics.js')).observeNode(() => this.#condition());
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

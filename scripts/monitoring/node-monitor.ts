/** What an operator sees of a node. */

import { formatAddress } from '../../client/protocol/address.js';
import { type Cluster, allPartitionsOf } from '../../client/protocol/cluster.js';
import { Activity } from '../../client/protocol/generated/wire.js';
import { type Member, findMember } from '../../client/protocol/roster.js';
import { toHex } from '../../crypto/bytes.js';
import type { PublicKey } from '../../crypto/signature.js';
import type { RunningNode } from '../../node/start.js';
import type { Subject } from './metrics.js';
import { Monitor } from './monitor.js';
import { LOOK_MS, PeerWatch } from './peer-watch.js';
import type { ByPartition, Condition } from './readiness.js';

export interface NodePart extends Pick<RunningNode, 'address' | 'state' | 'isRunning'> {
  /** Whether it has a thread of its own, which has long been silent. */
  readonly isStuck?: boolean;
  /** Whether there is another partition that it has never heard from. */
  readonly awaitsMail?: boolean;
}

export class NodeMonitor extends Monitor<NodePart> {
  readonly #self: PublicKey;
  #parts: ReadonlyMap<number, NodePart> | 'starting' | 'stopping' = 'starting';
  #name: string;
  #looking: NodeJS.Timeout | undefined;

  constructor(cluster: Cluster, self: PublicKey, dataFolder: string) {
    super(cluster, dataFolder);
    this.#self = self;
    const [member] = allPartitionsOf(cluster).flatMap((each) => findMember(each, self) ?? []);
    this.#name = member?.name ?? toHex(self).slice(0, 8);
  }

  /** A node that the cluster file does not list goes by the start of its key, until the ledger names it. */
  get name(): string {
    const parts = typeof this.#parts === 'string' ? [] : [...this.#parts.values()];
    const [running] = parts.flatMap(({ state }) => state.self ?? []);
    this.#name = running?.name ?? this.#name;
    return this.#name;
  }

  onStarted(parts: ReadonlyMap<number, NodePart>): void {
    this.#parts = parts;
    const looks = new Map<number, () => void>();
    const watchNewParts = (): void => {
      for (const [partition, part] of parts)
        if (!looks.has(partition)) looks.set(partition, this.#watch(partition, part));
    };
    watchNewParts();
    this.#looking = setInterval(() => {
      looks.forEach((look) => look());
      watchNewParts();
    }, LOOK_MS);
  }

  onStopping(): void {
    this.#parts = 'stopping';
    clearInterval(this.#looking);
  }

  protected async loadSubject(): Promise<Subject> {
    return (await import('./node-metrics.js')).observeNode(() => this.#conditions());
  }

  /** Logs its start, and returns what to do at each look. */
  #watch(partition: number, node: NodePart): () => void {
    const log = this.logOf(partition);
    const { height, activity } = node.state;
    const listen = formatAddress(node.address);
    this.logStart(partition, height, listen);
    if (activity === Activity.waiting) {
      const key = toHex(this.#self);
      log.info(
        { event: 'not-a-member', key },
        `is not a member yet, and waits for the admins to add its key, ${key}, with "veridur member"`,
      );
    }

    // A local cluster's nodes start together, however slowly, and their parent tells of any that fail.
    const hasParent = process.send !== undefined;
    const watch = new PeerWatch(!hasParent, log);
    let address = addressIn(node.state.members, this.#self);
    return () => {
      const { members, links, activity: now } = node.state;
      const before = address;
      address = addressIn(members, this.#self) ?? before;
      if (before && address && address !== before && address !== listen) {
        log.warn(
          { event: 'moved', address, listen },
          `its address is now ${address}, and it listens on ${listen}; unless that leads here, restart it there`,
        );
      }
      const peers = members.filter(({ key }) => key !== this.#self);
      if (node.isRunning && now !== Activity.retired) watch.look(peers, links);
    };
  }

  #conditions(): ByPartition<Condition> {
    if (typeof this.#parts === 'string') return [[undefined, this.#parts]];
    return this.byPartition(this.#parts, (part): Condition => {
      if (part.isStuck) return 'stuck';
      return part.isRunning ? part.state : 'repairing';
    });
  }
}

function addressIn(members: readonly Member[], self: PublicKey): string | undefined {
  const member = members.find(({ key }) => key === self);
  return member && formatAddress(member.address);
}

import { allPartitionsOf } from '../../../dist/client/protocol/cluster.js';
import { identitiesFor } from '../world/identities.js';
import { Run } from '../world/run.js';
import { SplitAuditor } from './auditor.js';
import { Partition } from './partition.js';

/** The simulated cluster files give every node this port, and partitions count up from it. */
const FIRST_PORT = 1;

/** A run with several partitions: a world for each, on one scheduler. */
export class SplitRun extends Run {
  /** As clients and couriers see it. */
  network = {
    transportFor: (place, key) => {
      const transports = this.partitions.map(({ network }) => network.transportFor(place, key));
      return {
        dial: (member, listener) =>
          transports[member.address.port - FIRST_PORT].dial(member, listener),
        close: async () => undefined,
      };
    },
  };

  constructor(plan, random, print) {
    super(plan, random, print, identitiesFor(plan));
    this.splits = this.cluster.splits;
    this.partitions = partitionsOf(this.cluster).map((cluster) => new Partition(this, cluster));
    this.machines = this.partitions.flatMap(({ machines }) => machines);
    this.auditor = new SplitAuditor(this);
  }

  get fingerprint() {
    return this.partitions.map(({ fingerprint }) => fingerprint).join();
  }
}

const parsed = new WeakMap();

function partitionsOf(cluster) {
  if (!parsed.has(cluster)) parsed.set(cluster, allPartitionsOf(cluster));
  return parsed.get(cluster);
}

/** Says once that a peer has been out of reach for a while, and once that it is back. */

import { formatAddress } from '../../client/protocol/address.js';
import type { Member } from '../../client/protocol/cluster.js';
import type { Log } from '../../node/log.js';

export const LOOK_MS = 1000;
/** Longer than a restart takes. */
const PATIENCE_LOOKS = 5;

export class PeerWatch {
  readonly #members: readonly Member[];
  readonly #log: Log;
  /** For each peer that should be there, how many looks in a row have missed it. */
  readonly #misses = new Map<number, number>();

  /** Any peer that is not `expected` is missed only after it has been seen. */
  constructor(members: readonly Member[], expected: readonly number[], log: Log) {
    this.#members = members;
    this.#log = log;
    for (const member of expected) this.#misses.set(member, 0);
  }

  /** It counts looks and not time, so a node that was itself frozen blames nobody on waking. */
  look(links: readonly number[]): void {
    for (const [member, { name: peer, address }] of this.#members.entries()) {
      const misses = this.#misses.get(member);
      if (links.includes(member)) {
        this.#misses.set(member, 0);
        if (misses !== undefined && misses > PATIENCE_LOOKS)
          this.#log.info({ event: 'peer-back', peer }, `reaches ${peer} again`);
      } else if (misses !== undefined) {
        this.#misses.set(member, misses + 1);
        if (misses !== PATIENCE_LOOKS) continue;
        const where = formatAddress(address);
        this.#log.warn(
          { event: 'peer-unreachable', peer, address: where },
          `cannot reach ${peer} at ${where}, and keeps trying; check that node, its address and the firewalls`,
        );
      }
    }
  }
}

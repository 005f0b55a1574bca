/** Says once that a peer has been out of reach for a while, and once that it is back. */

import { formatAddress } from '../../client/protocol/address.js';
import type { Member } from '../../client/protocol/roster.js';
import type { PublicKey } from '../../crypto/signature.js';
import type { Log } from '../../node/log.js';

export const LOOK_MS = 1000;
/** Longer than a restart takes. */
const PATIENCE_LOOKS = 5;

export class PeerWatch {
  readonly #expectsAll: boolean;
  readonly #log: Log;
  /** For each peer that should be there, how many looks in a row have missed it. */
  readonly #misses = new Map<PublicKey, number>();

  /** Unless it expects all, a peer is missed only after it has been seen. */
  constructor(expectsAll: boolean, log: Log) {
    this.#expectsAll = expectsAll;
    this.#log = log;
  }

  /** It counts looks and not time, so a node that was itself frozen blames nobody on waking. */
  look(peers: readonly Member[], links: readonly PublicKey[]): void {
    for (const { name: peer, key, address } of peers) {
      const misses = this.#misses.get(key) ?? (this.#expectsAll ? 0 : undefined);
      if (links.includes(key)) {
        this.#misses.set(key, 0);
        if (misses !== undefined && misses > PATIENCE_LOOKS)
          this.#log.info({ event: 'peer-back', peer }, `reaches ${peer} again`);
      } else if (misses !== undefined) {
        this.#misses.set(key, misses + 1);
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

import { toBytes } from '../../../dist/crypto/bytes.js';
import { TALLY } from '../clients/tallier.js';
import { RawClient } from './raw-client.js';

/** Queues for the busy key's lock at every node, and never writes. */
export class LockHog extends RawClient {
  constructor(world) {
    super(world, world.keys.faulty);
    const key = toBytes(`\x01${TALLY}`);
    this.keepOn(800, () => {
      world.counters.add('adversary: lock hog');
      for (const member of world.known.members)
        this.send(member, { lock: key }, { lock: key }, { unlock: 2 }, { lock: key });
    });
  }
}

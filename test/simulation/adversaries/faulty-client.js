import { RawClient } from './raw-client.js';

/** Holds a listed key and tells each node something else. It writes only keys of its own. */
export class FaultyClient extends RawClient {
  constructor(world) {
    super(world, world.keys.faulty);
    const { random, known, counters } = world;
    this.keepOn(1200, () => {
      counters.add('adversary: faulty client');
      const payloadFor = this.#drawTrick();
      for (const member of known.members)
        if (random.chance(0.7)) this.send(member, { submission: payloadFor() });
    });
  }

  #drawTrick() {
    const { random } = this.world;
    const key = '\x01faulty';
    const transaction = (fields) => this.transaction({ writes: [{ key, value: 'x' }], ...fields });
    const sign = (...transactions) => this.sign(...transactions);
    const shared = transaction();
    const depth = random.integer(10_000, 11_200);
    const nowMs = shared.expiryMs - 30_000;
    return random.pick([
      // One transaction, bundled with another for each node; or one nonce with other writes.
      () => sign(shared, transaction()),
      () => sign(shared, shared),
      () => sign({ ...shared, writes: [{ key, value: String(random.integer(0, 9)) }] }),
      // Valid at some nodes and broken at the rest.
      () =>
        sign(shared).map(
          (byte, index, { length }) => byte ^ Number(index === length - 1 && random.chance(0.5)),
        ),
      // Padded with groups, nested about as deep as a stack can follow.
      () => Buffer.concat([sign(shared), Buffer.alloc(depth, 0x7b), Buffer.alloc(depth, 0x7c)]),
      // At the edges of what a node's clock lets in.
      () => sign({ ...shared, expiryMs: nowMs + random.pick([-9000, 0, 5, 109_000, 111_000]) }),
      () =>
        sign(
          transaction({ reads: [{ key, version: random.integer(0, 1), digest: 'd'.repeat(32) }] }),
        ),
      () => sign(transaction({ writes: [{ key: '\x00system', value: 'x' }] })),
      // A whole block's work.
      () =>
        sign(
          transaction({
            ranges: [{ gte: '\x01a', lt: '\x01z', rows: 9999, digest: 'd'.repeat(32) }],
          }),
        ),
    ]);
  }
}

import { Request } from '../../../dist/client/protocol/generated/wire.js';
import { signSubmission } from '../../../dist/client/protocol/submission.js';
import { toByteString } from '../../../dist/crypto/bytes.js';
import { CLIENTS_MAX } from '../world/identities.js';
import { Place } from '../world/network.js';
import { Process } from '../world/scheduler.js';

/** Holds a listed key and tells each node something else. It writes only keys of its own. */
export class FaultyClient extends Place {
  #world;
  #signer;
  #transport;

  constructor(world) {
    super();
    this.#world = world;
    this.#signer = world.clientSigners[CLIENTS_MAX - 1];
    this.process = new Process(world.scheduler, this);
    this.#transport = world.network.transportFor(this, this.#signer.publicKey);
    this.#strikeLater();
  }

  #strikeLater() {
    const { random, cluster, counters } = this.#world;
    this.process.after(random.between(50, 1200), () => {
      if (!this.#world.isStormy) return;
      counters.add('adversary: faulty client');
      const payloadFor = this.#drawTrick();
      for (const member of cluster.members)
        if (random.chance(0.7)) this.#send(member, payloadFor());
      this.#strikeLater();
    });
  }

  #drawTrick() {
    const { random, cluster } = this.#world;
    const key = '\x01faulty';
    const transaction = (fields) => ({
      signer: this.#signer.publicKey,
      nonce: toByteString(random.bytes(16)),
      expiryMs: Math.floor(this.process.nowMs()) + 30_000,
      reads: [],
      ranges: [],
      writes: [{ key, value: 'x' }],
      ...fields,
    });
    const sign = (...transactions) =>
      signSubmission(cluster.group, this.#signer, transactions).payload;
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

  #send(member, submission) {
    const ignore = () => undefined;
    this.#transport
      .dial(member, { onFrame: ignore, onClose: ignore })
      .then(({ channel }) => channel.send(Request.encode({ id: 1, submission })), ignore);
  }
}

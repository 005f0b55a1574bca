import { randomBytes } from 'node:crypto';
import { createLibp2pTransport } from '../../dist/client/cluster/libp2p-transport.js';
import { Link } from '../../dist/client/cluster/link.js';
import { verifySnapshot } from '../../dist/client/protocol/header.js';
import { verifyOutcome } from '../../dist/client/protocol/outcome.js';
import { signSubmission } from '../../dist/client/protocol/submission.js';
import { systemClock } from '../../dist/client/system-clock.js';
import { createSigner } from '../../dist/crypto/signature.js';

/** Signs one transaction with whatever fields it is given. Keys are tree keys. */
export function signRaw(cluster, signer, fields) {
  const { payload, ids } = signSubmission(cluster.group, signer, [
    {
      signer: signer.publicKey,
      nonce: randomBytes(16).toString('latin1'),
      expiryMs: Date.now() + 90_000,
      reads: [],
      ranges: [],
      writes: [],
      ...fields,
    },
  ]);
  return { payload, id: ids[0] };
}

/** Talks to each node directly, and sends what the SDK never would. */
export async function rawClient(cluster, seed) {
  const signer = createSigner(seed);
  const transport = await createLibp2pTransport(seed);
  const links = cluster.members.map(
    (member) => new Link(member, { cluster }, { transport, clock: systemClock }),
  );
  return {
    links,
    sign: (fields) => signRaw(cluster, signer, fields),
    /** Resolves to the verified outcome with its height, or to the node's reason for refusing. */
    async submit(member, { payload, id }) {
      try {
        const { outcomes } = await links[member].request({ submission: payload });
        const snapshot = verifySnapshot(cluster, outcomes.headers[0]);
        return { ...verifyOutcome(id, snapshot, outcomes.proofs[0]), height: snapshot.height };
      } catch (error) {
        if (error.reason === undefined) throw error;
        return { refusal: error.reason };
      }
    },
    async close() {
      for (const link of links) link.close();
      await transport.close();
    },
  };
}

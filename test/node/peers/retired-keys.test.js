import assert from 'node:assert/strict';
import { valueDigest } from '../../../dist/client/protocol/digest.js';
import { decodeOutcome, encodeOutcome } from '../../../dist/client/protocol/outcome.js';
import { NO_BYTES, toByteString, toBytes } from '../../../dist/crypto/bytes.js';
import { MerkleList, listLeafHash } from '../../../dist/crypto/merkle-list.js';
import { leafHash } from '../../../dist/crypto/tree/nodes.js';
import { forgeHeader } from '../../../dist/scripts/byzantine/forgery.js';
import { signerNumber } from '../../crypto/fixtures.js';
import { MemoryCluster } from '../../support/memory/cluster.js';
import { altering } from '../../support/memory/liars.js';
import { portOfNode } from '../../support/memory/network.js';

const listOf = (...leaves) => ({
  root: new MerkleList(leaves.map(listLeafHash)).root,
  size: leaves.length,
});

describe('a faulty member with the key of a retired one, and so f+1 of an earlier term', () => {
  let world, lie, later;

  beforeEach(async () => {
    lie = undefined;
    world = new MemoryCluster();
    world.tamperings[0] = altering((reply, request) => lie?.(reply, request));
    await world.start();
    const db = world.connect({ node: 1 });
    await world.run(db.put('a', 'first'));
    await world.run(db.put('a', 'second'));
    await world.start(4);
    const [name, key, address] = [
      'node3',
      signerNumber(4).publicKey,
      `127.0.0.1:${portOfNode(4)}`,
    ].map(toBytes);
    await world.run(
      world
        .administer()
        .approve({ members: { add: [], remove: [], replace: [{ name, key, address }] } }),
    );
    await world.untilLogged(3, 'retired');
    world.leap(600_000);
    later = await world.run(db.put('a', 'third'));
    await world.untilCertified(0, later.height);
  });

  const firstBlockWith = (fields) =>
    forgeHeader(
      { cluster: world.cluster, signer: signerNumber(0), accomplices: [signerNumber(3)] },
      world.blocksOf(0).signedHeader(1),
      fields,
    );
  function firstPageWith(...writes) {
    const leaves = writes.map(({ key, version, digest }) =>
      leafHash({ key: toByteString(key), version, digest: toByteString(digest) }),
    );
    const { header, certificate } = firstBlockWith({ writes: listOf(...leaves) });
    return { blocks: [{ header, writes, outcomes: [] }], certificate };
  }

  it("cannot forge today's value by a log that starts in their term", async () => {
    const value = Buffer.alloc(40, 'f');
    const leaf = { key: toBytes('\x01a'), version: 999, digest: toBytes(valueDigest(value)) };
    lie = (reply, request) => {
      if (reply.read) Object.assign(reply.read, { leaves: [leaf], values: [value], logStart: 1 });
      if (request?.feed?.start === 1) reply.feed = firstPageWith({ ...leaf, index: 0 });
    };
    assert.equal(await world.run(world.connect().get('a', { proof: 'log' })), 'third');
    assert.deepEqual(world.accused, ['node0']);
  });

  it('cannot date a later outcome within their term', async () => {
    lie = ({ search }) => {
      if (!search?.found) return;
      const genuine = decodeOutcome(search.found.proofs[0].outcome);
      const outcome = encodeOutcome({ ...genuine, verdict: 'staleRead', version: 0 });
      search.found = {
        headers: [firstBlockWith({ outcomes: listOf(outcome) })],
        proofs: [{ header: 0, outcome, index: 0, path: NO_BYTES }],
      };
    };
    assert.equal((await world.run(world.connect().outcome(later.id))).outcome, 'committed');
    assert.deepEqual(world.accused, ['node0']);
  });

  it('cannot hide a change of their term without the history or the watch failing', async () => {
    lie = (reply, request) => request?.feed?.start === 1 && (reply.feed = firstPageWith());
    for (const read of [(db) => db.history('a'), (db) => db.watch({ from: 1 })]) {
      const refusal = { code: 'BAD_PROOF', message: /not one chain/ };
      await assert.rejects(world.take(read(world.connect()), 1), refusal);
    }
  });
});

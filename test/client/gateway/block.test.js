import assert from 'node:assert/strict';
import { fetchBlock } from '../../../dist/client/feed/block.js';
import { MemoryCluster } from '../../support/memory/cluster.js';
import { altering } from '../../support/memory/liars.js';

const flip = (bytes) => (bytes[bytes.length - 1] ^= 1);

describe('a block that a client fetches', () => {
  for (const [what, change] of Object.entries({
    'an altered transaction': ({ payloads }) => flip(payloads[0]),
    'a transaction left out': ({ payloads }) => payloads.pop(),
    'an altered outcome': ({ outcomes }) => flip(outcomes[0]),
    'an altered write': ({ writes }) => flip(writes[0].value),
    'too few signatures': ({ signed }) => signed.certificate.splice(1),
  })) {
    it(`comes from another node if the first sends it with ${what}`, async () => {
      const world = new MemoryCluster();
      world.tamperings[0] = altering(({ archive }) => archive?.blocks.forEach(change));
      await world.start();
      const { height } = await world.run(world.connect().put('a', 'genuine'));
      const { decided } = await world.run(fetchBlock(world.session({ node: 0 }), height));
      assert.deepEqual(
        decided.map(({ outcome, transaction }) => [outcome.verdict, transaction.writes[0].value]),
        [['committed', 'genuine']],
      );
      assert.deepEqual(world.accused, ['node0']);
    });
  }
});

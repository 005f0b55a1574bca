import assert from 'node:assert/strict';
import { misbehave } from '../../../dist/scripts/byzantine/misbehave.js';
import { BYZANTINE_MODES } from '../../../dist/scripts/byzantine/modes.js';
import { readPeerFrame } from '../../../dist/scripts/byzantine/peer-frame.js';
import { signerNumber } from '../../crypto/fixtures.js';
import { numberOfReplica } from '../../support/memory/replicas.js';
import { KEYS, Stage, distinct } from './stage.js';

/** The others are a leader's misdeeds, or about outcomes, which no replica asks for or gives. */
const PROVABLE = ['forge-reads', 'stale-reads', 'omit-keys', 'garbage'];
const FELT = [...PROVABLE, 'silent'];

/** From its next start, the server of this number behaves so. Returns the list of its deeds. */
function corrupt(world, number, mode) {
  const { cluster, clock, network } = world;
  const deeds = [];
  const wrap = misbehave(mode, {
    ...{ cluster, clock, signer: signerNumber(number), accomplices: [] },
    randomBytes: (count) => Uint8Array.from(world.randomBytes(count)),
    report: (deed) => deeds.push(deed),
  });
  const portOf = network.portOf.bind(network);
  network.portOf = (other, address) => {
    const port = portOf(other, address);
    // This network takes only frames that it can read.
    const send = (peer, frame) => readPeerFrame(cluster, frame) && port.send(peer, frame);
    return other === number ? wrap({ ...port, send }) : port;
  };
  return deeds;
}

/** Each kind of read is made by a new client, which has caught no liar yet. */
async function requireRightAnswers(world, replica) {
  const readers = Array.from({ length: 3 }, () => world.reader(replica));
  await world.requireRight(readers[0], [...KEYS, 'missing']);
  await world.requireRightScan(readers[1]);
  const changes = await world.take(readers[2].watch({ from: world.height }), KEYS.length);
  assert.deepEqual(new Map(changes.map(({ key, value }) => [key, value])), world.model);
  return distinct(readers.flatMap((reader) => reader.servers()));
}

describe('no client gets a wrong answer', () => {
  for (const mode of BYZANTINE_MODES) {
    it(`from a replica in the mode ${mode}`, async () => {
      const world = await new Stage(['1/2']).open();
      const deeds = corrupt(world, numberOfReplica(0), mode);
      await world.serve(0);
      for (const text of ['second', 'third']) {
        await world.write(KEYS, text);
        await world.caughtUp(0);
        await requireRightAnswers(world, 'replica0');
      }
      assert.equal(deeds.length > 0, FELT.includes(mode));
      assert.deepEqual(distinct(world.accused), PROVABLE.includes(mode) ? ['replica0'] : []);
    });

    for (const [source, number] of [
      ['node0', 0],
      ['replica1', numberOfReplica(1)],
    ]) {
      it(`from one that follows ${source} in the mode ${mode}, and it keeps up`, async () => {
        const world = new Stage(['1/2', '2/2']);
        const deeds = corrupt(world, number, mode);
        await world.open();
        await world.serve(1, { follow: 'node2' });
        deeds.length = 0;
        await world.serve(0, { follow: source });
        for (const text of ['second', 'third']) {
          await world.write(KEYS, text);
          await world.caughtUp(0, 1);
          assert.ok((await requireRightAnswers(world, 'replica0')).includes('replica0'));
        }
        if (FELT.includes(mode)) assert.ok(deeds.length > 0);
        assert.deepEqual(
          world.accused.filter((name) => name !== source),
          [],
        );
      });
    }
  }
});

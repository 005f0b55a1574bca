import assert from 'node:assert/strict';
import { altering, lying } from '../../support/memory/liars.js';
import { KEYS, Stage, distinct, keysOf } from './stage.js';

describe('a replica of one slice, whose source is the owner of the other,', () => {
  let world;
  before(async () => (world = await new Stage(['1/2', '2/2']).open()));
  afterEach(() => Promise.all(world.replicas.map((replica) => replica.stop())));

  /** Returns the switch of the lie. */
  async function startSource(tampering, { isOn }) {
    const state = { isOn };
    world.accused = [];
    world.replicaTamperings[1] = {
      withClient() {
        const { toClient, fromClient } = tampering.withClient();
        const when = (filter) => (frame, pass) =>
          filter && state.isOn ? filter(frame, pass) : pass(frame);
        return { toClient: when(toClient), fromClient: when(fromClient) };
      },
    };
    await world.serve(1);
    return state;
  }

  async function requireServesAlone() {
    const db = world.reader('replica0');
    await world.requireRight(db);
    assert.deepEqual(db.servers(), ['replica0']);
  }

  for (const [mode, verb] of [
    ['forgeReads', 'forges'],
    ['omitKeys', 'thins out'],
  ]) {
    it(`leaves one that ${verb} the snapshot`, async () => {
      await startSource(lying(mode, world), { isOn: true });
      await world.serve(0, { follow: 'replica1' });
      assert.deepEqual(world.accused, ['replica1']);
      await requireServesAlone();
    });

    it(`leaves one that ${verb} blocks`, async () => {
      const lie = await startSource(lying(mode, world), { isOn: false });
      const replica = await world.serve(0, { follow: 'replica1' });
      lie.isOn = true;
      await world.write(KEYS, mode);
      assert.equal(await Promise.race([replica.failed, world.caughtUp(0)]), undefined);
      assert.deepEqual(world.accused, ['replica1']);
      await requireServesAlone();
    });

    it(`goes round an owner that ${verb} values`, async () => {
      await startSource(lying(mode, world), { isOn: true });
      await world.serve(0, { follow: 'node2' });
      await requireServesAlone();
      assert.deepEqual(world.sourcesOfValues(0), ['replica1', 'node2']);
      assert.deepEqual(world.accused, ['replica1']);
    });
  }

  it('keeps up with one that holds blocks back', async () => {
    const lie = await startSource(lying('staleReads', world), { isOn: true });
    await world.serve(0, { follow: 'replica1' });
    await world.write(KEYS, 'held back');
    await world.caughtUp(0);
    lie.isOn = false;
    await requireServesAlone();
  });

  it('leaves an owner that gives one value at a time', async () => {
    await startSource(
      altering(({ values }) => values?.values.splice(1)),
      { isOn: true },
    );
    await world.serve(0, { follow: 'node2' });
    assert.ok(keysOf('2/2').length > 2);
    await requireServesAlone();
    assert.deepEqual(world.sourcesOfValues(0), ['replica1', 'node2']);
    assert.deepEqual(distinct(world.accused), []);
  });
});

import assert from 'node:assert/strict';
import { Reply } from '../../dist/client/protocol/generated/wire.js';
import { ReplicaPool } from '../../dist/client/replicas/replica-pool.js';
import { KEYS, Stage, distinct } from '../node/read-replica/stage.js';

const REPLICAS = ['replica0', 'replica1', 'replica2'];

describe('a client of three replicas', () => {
  let world;
  /** By replica, what stands between it and its clients. */
  let filters;

  before(async () => {
    world = await new Stage(REPLICAS.map(() => undefined)).open();
    for (const index of REPLICAS.keys()) {
      const toClient = (frame, pass) =>
        filters?.[index] ? filters[index](frame, pass) : pass(frame);
      world.replicaTamperings[index] = { withClient: () => ({ toClient }) };
      await world.serve(index);
    }
  });
  afterEach(() => {
    [filters, world.lies] = [undefined, []];
    assert.deepEqual(world.accused, []);
  });

  const refuse = (reply, refusal) =>
    reply.read ? Object.assign(reply, { read: undefined, refusal }) : reply;
  const refusing = (refusal) => (frame, pass) =>
    pass(Reply.encode(refuse(Reply.decode(frame), refusal)));

  /** Resolves to those that were asked. */
  async function read(db, count) {
    for (let done = 0; done < count; done++) await world.requireRight(db, ['k0']);
    return db.servers();
  }

  it('spreads its reads evenly, and asks no member', async () => {
    const asked = await read(world.reader(null), 9);
    assert.deepEqual(asked.sort(), [...REPLICAS, ...REPLICAS, ...REPLICAS].sort());
  });

  it('keeps to the replica or the member that it names', async () => {
    for (const name of ['replica1', 'node2'])
      assert.deepEqual(distinct(await read(world.reader(name), 4)), [name]);
  });

  it('prefers those that are near', async () => {
    filters = { 1: (frame, pass) => world.clock.after(12, () => pass(frame)) };
    const db = world.reader(null);
    assert.ok((await read(db, 15)).includes('replica1'));
    assert.deepEqual(distinct(await read(db, 6)), ['replica0', 'replica2']);
  });

  it('rests one that fails, and comes back to it', async () => {
    filters = { 0: refusing('behind') };
    const db = world.reader(null);
    assert.equal((await read(db, 9)).filter((name) => name === 'replica0').length, 1);
    filters = undefined;
    await world.clock.pass(1000);
    assert.deepEqual(distinct(await read(db, 3)), REPLICAS);
  });

  it('falls back to a member if all are silent', async () => {
    filters = REPLICAS.map(() => () => undefined);
    assert.equal(distinct(await read(world.reader(null), 4)).length, 1);
  });

  for (const refusal of ['unauthorized', 'pruned']) {
    it(`never counts their refusals, as ${refusal}, towards f+1`, async () => {
      filters = REPLICAS.map(() => refusing(refusal));
      world.lies = [refusal, 'behind', 'behind', 'behind'].map(
        (each) => (reply) => refuse(reply, each),
      );
      world.clock.after(1000, () => (world.lies = []));
      const asked = await read(world.reader(null), 1);
      assert.ok(REPLICAS.every((name) => asked.includes(name)));
    });
  }

  it('reads its own writes, wherever it is sent', async () => {
    const db = world.reader(null);
    for (const key of KEYS.slice(1, 4)) {
      await world.run(db.put(key, 'own'));
      assert.equal(await world.run(db.get(key)), 'own');
    }
  });
});

describe('a replica that keeps failing', () => {
  it('rests for twice as long each time, up to half a minute', () => {
    let nowMs = 0;
    const link = {};
    const pool = new ReplicaPool([link], { monotonicMs: () => nowMs }, { turn: 0 });
    const restsMs = Array.from({ length: 7 }, () => {
      const startMs = nowMs;
      pool.rest(link);
      pool.rest(link);
      while (pool.next().length === 0) nowMs += 1000;
      return nowMs - startMs;
    });
    assert.deepEqual(restsMs, [1000, 2000, 4000, 8000, 16_000, 30_000, 30_000]);
  });
});

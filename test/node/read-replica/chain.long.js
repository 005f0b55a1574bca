import assert from 'node:assert/strict';
import { NO_SLICE } from '../../../dist/client/protocol/slice.js';
import { toByteString, toHex } from '../../../dist/crypto/bytes.js';
import { Outdated } from '../../../dist/node/read-replica/following.js';
import { Key } from '../../../dist/node/storage/keys.js';
import { claimStore } from '../../../dist/node/storage/label.js';
import { DivergenceError } from '../../../dist/node/storage/store.js';
import { forgeHeader } from '../../../dist/scripts/byzantine/forgery.js';
import { noting } from '../../support/memory/liars.js';
import { members, memoryStore } from '../fixtures.js';
import { KEYS, Stage, distinct, large } from './stage.js';

describe("a replica's store", () => {
  let world, store;
  before(async () => (world = await new Stage([undefined]).open()));
  beforeEach(() => (store = memoryStore()));
  afterEach(async () => {
    await world.replicas[0].stop();
    assert.deepEqual(world.accused, []);
  });

  async function requireOutdated(parts, reason) {
    const replica = await world.startReplica(0, { store, ...parts });
    const failure = await world.run(replica.failed);
    assert.ok(failure instanceof Outdated);
    assert.match(failure.message, reason);
  }

  it('is taken up where it left off, and served while every node is dead', async () => {
    await (await world.serve(0, { store })).stop();
    await world.write(KEYS, 'while it was down');
    await (await world.serve(0, { store })).stop();
    assert.ok(!world.fetches[0].some(({ copy }) => copy));
    await world.stopNodes();
    const replica = await world.serve(0, { store });
    assert.ok(replica.state.isCutOff);
    await world.requireRightScan(world.reader(null));
    await world.start();
    world.writer = world.connect({ node: 1 });
    await world.write(KEYS, 'afterwards');
    await world.caughtUp(0);
  });

  it('sheds old values, whose snapshots are then read from the members', async () => {
    const replica = await world.serve(0, { store, historyMs: 0, budgets: { unflushedBytes: 1 } });
    const at = await world.write(KEYS, 'old');
    for (const text of ['newer', 'newest']) await world.write(KEYS, text);
    const values = () => [...store.records.keys()].filter((key) => /^S.{8}V/s.test(key));
    await world.clock.until(
      () => replica.state.firstSnapshot === world.height && values().length === KEYS.length,
    );
    const db = world.reader('replica0');
    assert.equal(await world.run(db.get('k0', { at })), large('k0 old'));
    assert.match(db.servers().at(-1), /^node/);
    await world.requireRight(db);
    assert.deepEqual(db.servers(), ['replica0']);
  });

  it('is outdated by another slice', async () => {
    await (await world.serve(0, { store })).stop();
    await assert.rejects(world.startReplica(0, { store, slice: NO_SLICE }), Outdated);
  });

  it('is outdated if it holds half a snapshot', async () => {
    const requests = [];
    const replica = await world.startReplica(0, { store, ...noting(requests) });
    await world.clock.until(() => requests.some(({ copy }) => copy));
    await replica.stop();
    await requireOutdated({}, /stopped while it fetched/);
  });

  it('is outdated if a snapshot is less work than the blocks that it lacks', async () => {
    await (await world.serve(0, { store })).stop();
    // The first fills a reply, which then tells of the second.
    await world.write(['k0', 'k1'], 'huge', (text) => text.padEnd(2 ** 19));
    await world.write(KEYS, 'small again');
    await world.untilCertified(1, world.height);
    await requireOutdated({ lagBlocks: 0, follow: 'node1' }, /less work/);
  });

  it('is not outdated by what was written while it was being copied', async () => {
    let isHeldUp = true;
    for (const node of world.nodes.keys()) {
      world.lies[node] = (reply) => {
        if (isHeldUp && reply.copy) Object.assign(reply, { copy: undefined, refusal: 'busy' });
      };
    }
    const requests = [];
    await world.startReplica(0, { store, lagBlocks: 0, ...noting(requests) });
    await world.clock.until(() => requests.some(({ copy }) => copy));
    await world.write(['k0', 'k1'], 'huge', (text) => text.padEnd(2 ** 19));
    await world.write(KEYS, 'small again');
    for (const node of world.nodes.keys()) await world.untilCertified(node, world.height);
    isHeldUp = false;
    await world.caughtUp(0);
  });
});

describe('a replica', () => {
  it('stops at a certified block whose writes do not lead to its state root', async () => {
    const world = await new Stage([undefined]).open();
    const replica = await world.serve(0, { follow: 'node0' });
    const villain = { cluster: world.cluster, signer: members[0], accomplices: [members[1]] };
    world.lies[0] = ({ follow }) => {
      for (const block of follow?.blocks ?? [])
        block.signed = forgeHeader(villain, block.signed, { stateRoot: 'r'.repeat(32) });
    };
    await world.write(KEYS, 'second');
    const failure = await world.run(replica.failed);
    assert.ok(failure instanceof DivergenceError);
    assert.match(failure.message, new RegExp(`block ${world.height} differs`));
    const db = world.reader('replica0');
    await world.requireRight(db);
    assert.ok(!db.servers().includes('replica0'));
  });

  it('is outdated once f+1 members have pruned what it lacks, and no sooner', async () => {
    const world = await new Stage([undefined]).open();
    const replica = await world.serve(0, { follow: 'node0' });
    const prune = (reply) =>
      reply.follow && Object.assign(reply, { follow: undefined, refusal: 'pruned' });
    world.lies[0] = prune;
    await world.write(KEYS, 'second');
    await world.caughtUp(0);
    world.lies = members.map(() => prune);
    const failure = await world.run(replica.failed);
    assert.ok(failure instanceof Outdated);
    assert.match(failure.message, /pruned/);
  });

  it('follows a restored cluster, from its genesis', async () => {
    const old = await new Stage([]).open();
    await old.untilCertified(0, old.height);
    await old.stopNodes();
    const blocks = old.blocksOf(0);
    const header = toHex(toByteString(blocks.head(blocks.tip.height).header.bytes));
    const restoredFrom = { cluster: old.cluster.file, headers: [header], nonce: '00' };
    const world = new Stage(['1/2'], { file: { restoredFrom } });
    for (const [member, { ledger }] of world.stores.entries()) {
      await claimStore(ledger, world.cluster.group, members[member].publicKey);
      for (const [key, bytes] of old.stores[0].ledger.records)
        if (key !== Key.label) ledger.records.set(key, bytes);
    }
    Object.assign(world, { model: old.model, height: world.cluster.genesis.height });
    await world.start();
    await world.serve(0);
    await world.requireRightScan(world.reader('replica0'));
    await world.write(['k0', 'k1'], 'restored');
    await world.caughtUp(0);
    const db = world.reader('replica0');
    await world.requireRightScan(db);
    assert.deepEqual(distinct(db.servers()), ['replica0']);
    assert.deepEqual(world.accused, []);
  });
});

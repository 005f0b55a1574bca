import assert from 'node:assert/strict';
import { Right } from '../../../dist/client/protocol/rights.js';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { signerNumber } from '../../crypto/fixtures.js';
import { numberOfReplica } from '../../support/memory/replicas.js';
import { client, hexOf } from '../fixtures.js';
import { Stage } from './stage.js';

const guest = signerNumber(52);
const treeKey = (key) => toBytes(`\x01${key}`);
const reading = (key, rest) => ({ read: { keys: [treeKey(key)], ...rest } });

describe('rights at a replica', () => {
  let world;
  async function approve(action, { publicKey }, rights, prefix = '') {
    const change = { key: toBytes(publicKey), rights, prefix: toBytes(prefix) };
    await world.run(world.administer().approve({ [action]: change }));
    await world.write(['other'], action);
  }
  /** Resolves to the reply, or to the refusal. Server 4 is the replica. */
  function ask(signer, request, server = 4) {
    const { inRosterOrder, replicas } = world.session({ signer }).ranking;
    const link = [...inRosterOrder, ...replicas.links][server];
    return world.run(link.request(request).catch(({ reason }) => reason));
  }

  before(async () => {
    world = await new Stage(['none'], { file: { clients: [hexOf(client)] } }).open();
    const replica = await world.startReplica(0);
    const { message } = await world.untilLogged(numberOfReplica(0), 'cut-off');
    assert.match(message, /lacks the right "log".*veridur grant [\da-f]{64} read,log/);
    assert.equal(replica.state.isServing, false);
    await approve('grant', signerNumber(numberOfReplica(0)), Right.read | Right.log);
    await approve('grant', guest, Right.read, 'k1');
    await world.caughtUp(0);
  });

  it('are those of the ledger, for a value that is cached too', async () => {
    await world.requireRight(world.reader('replica0'));
    assert.ok((await ask(guest, reading('k1'))).read);
    const range = { gte: treeKey('k'), lt: treeKey('l') };
    for (const request of [
      reading('k0'),
      { read: { scan: { ...range, limit: 10 } } },
      { feed: { start: world.height, ranges: [range], inFull: true } },
    ])
      assert.equal(await ask(guest, request), 'unauthorized');
    assert.equal(await ask(signerNumber(53), reading('k1')), 'unauthorized');
  });

  it('give a key without "log" no snapshot, block or value, nor does a node', async () => {
    const { leaves } = (await ask(guest, reading('k1'))).read;
    const { height } = world;
    for (const request of [
      { copy: { height, slice: 1, slices: 1 } },
      { follow: { start: height } },
      { values: { entries: leaves } },
    ]) {
      for (const server of [0, 4]) assert.equal(await ask(guest, request, server), 'unauthorized');
      assert.equal(typeof (await ask(client, request, 0)), 'object');
    }
  });

  it('let nobody write, lock or ask for outcomes there', async () => {
    for (const request of [{ submission: toBytes('x') }, { lock: treeKey('k') }, { search: {} }])
      assert.equal(await ask(client, request), 'malformed');
  });

  it('open no old snapshot once they are revoked', async () => {
    await approve('grant', guest, Right.read, 'k2');
    const past = reading('k1', { height: world.height, exact: true });
    assert.ok((await ask(guest, past)).read);
    await approve('revoke', guest, Right.read, 'k1');
    await world.caughtUp(0);
    assert.equal(await ask(guest, past), 'unauthorized');
    assert.ok((await ask(guest, reading('k2'))).read);
  });
});

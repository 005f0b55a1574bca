import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { createBatch } from '../../dist/bft-broadcast/batch.js';
import { decodeMessage, encodeMessage } from '../../dist/bft-broadcast/codec.js';
import { prepareStatement } from '../../dist/bft-broadcast/messages.js';
import { readClusterFile, readKeyFile } from '../../dist/client/files.js';
import { connect } from '../../dist/client/index.js';
import { decodeHeader } from '../../dist/client/protocol/header.js';
import { formatPrivateKey } from '../../dist/client/protocol/keys.js';
import { decodeEntry } from '../../dist/client/protocol/transaction.js';
import { toBytes } from '../../dist/crypto/bytes.js';
import { createSigner } from '../../dist/crypto/signature.js';
import { errorWith } from '../client/assertions.js';
import { startCluster } from '../support/cluster.js';
import { untilCaughtUp } from '../support/heights.js';
import { startInProcess } from '../support/in-process-cluster.js';
import { rawClient, signRaw } from '../support/raw-client.js';

const MEMBERS = [0, 1, 2, 3];
const NAMES = MEMBERS.map((member) => `node${member}`);
const loot = (name) => [{ key: `\x01loot/${name}`, value: 'taken' }];

function withBrokenSignature({ payload, id }) {
  return { id, payload: Uint8Array.from(payload).with(-40, payload.at(-40) ^ 1) };
}

async function assertNoLoot(dir, seen) {
  for (const node of NAMES) {
    const db = await connect({ dir, node, seen });
    try {
      for await (const { key } of db.scan({ prefix: 'loot/' })) assert.fail(`${node} has ${key}`);
    } finally {
      await db.close();
    }
  }
}

describe('forged requests, sent to every node', () => {
  let running, cluster, db, raw;
  before(async () => {
    running = await startCluster();
    cluster = readClusterFile(join(running.dir, 'cluster.json'));
    db = await running.connect({ timeoutMs: 30_000 });
    raw = await rawClient(cluster, readKeyFile(join(running.dir, 'client.key')));
  });
  afterEach(async () => {
    await db.put('barrier', '');
    await assertNoLoot(running.dir, db.cursor);
  });
  after(async () => {
    await raw?.close();
    await running?.stop();
  });

  async function write(key, value) {
    const { height } = await db.put(key, value);
    const keys = [toBytes(`\x01${key}`)];
    const { read } = await raw.links[0].request({ read: { height, exact: true, keys } });
    return decodeEntry(read.leaves[0]);
  }
  const submitToAll = (client, signed, members = MEMBERS) =>
    Promise.all(members.map((member) => client.submit(member, signed)));

  async function assertVerdictEverywhere(fields, verdict, cause) {
    const outcomes = await submitToAll(raw, raw.sign(fields));
    assert.deepEqual([outcomes[0].verdict, outcomes[0].cause], [verdict, cause]);
    for (const outcome of outcomes) assert.deepEqual(outcome, outcomes[0]);
  }

  it('a true readset commits, so the refusals below are for the forgery alone', async () => {
    const reads = [await write('true', '1')];
    await assertVerdictEverywhere(
      { reads, writes: [{ key: '\x01earned', value: 'x' }] },
      'committed',
      '',
    );
  });

  it('a forged digest aborts', async () => {
    const reads = [{ ...(await write('forged', '1')), digest: 'x'.repeat(32) }];
    await assertVerdictEverywhere({ reads, writes: loot('digest') }, 'forgedRead', '\x01forged');
  });

  it('an old digest under the current version aborts', async () => {
    const { digest } = await write('replayed', 'rich');
    const reads = [{ ...(await write('replayed', 'poor')), digest }];
    await assertVerdictEverywhere({ reads, writes: loot('old') }, 'forgedRead', '\x01replayed');
  });

  it('a bad signature is refused', async () => {
    const signed = withBrokenSignature(raw.sign({ writes: loot('signature') }));
    assert.deepEqual(
      await submitToAll(raw, signed),
      MEMBERS.map(() => ({ refusal: 'malformed' })),
    );
  });

  it("a stranger's key is refused, on its own connection or another's", async () => {
    const seed = new Uint8Array(randomBytes(32));
    const stranger = await rawClient(cluster, seed);
    const signed = stranger.sign({ writes: loot('stranger') });
    const direct = await submitToAll(stranger, signed);
    await stranger.close();
    assert.deepEqual(
      direct,
      MEMBERS.map(() => ({ refusal: 'unauthorized' })),
    );
    assert.deepEqual(
      await submitToAll(raw, signed),
      MEMBERS.map(() => ({ refusal: 'malformed' })),
    );

    const sdk = await running.connect({ key: formatPrivateKey(seed) });
    await assert.rejects(sdk.get('true'), errorWith('UNAUTHORIZED'));
    await assert.rejects(sdk.put('loot/sdk', 'x'), errorWith('UNAUTHORIZED'));
  });

  it("a node's own key is refused", async () => {
    const key = join(running.dir, 'node0', 'node.key');
    const insider = await rawClient(cluster, readKeyFile(key));
    const answers = await submitToAll(insider, insider.sign({ writes: loot('node') }), [1, 2, 3]);
    await insider.close();
    assert.deepEqual(
      answers,
      [1, 2, 3].map(() => ({ refusal: 'unauthorized' })),
    );
    await assert.rejects((await running.connect({ key })).get('true'), errorWith('UNAUTHORIZED'));
  });

  it('an expiry in the past, or too far ahead, is refused', async () => {
    for (const offsetMs of [-3_600_000, 3_600_000]) {
      const signed = raw.sign({ expiryMs: Date.now() + offsetMs, writes: loot('time') });
      assert.deepEqual(
        await submitToAll(raw, signed),
        MEMBERS.map(() => ({ refusal: 'untimely' })),
      );
    }
  });
});

describe('forged requests, ordered by a faulty leader', () => {
  it('write nothing at any node, and the chain goes on', async () => {
    let stuffed = 0;
    const running = await startInProcess(({ member, cluster, seed }) => {
      if (member !== 0) return {};
      const { group } = cluster;
      const leader = createSigner(seed);
      const stranger = createSigner(new Uint8Array(32).fill(7));
      const forgeries = () => [
        signRaw(cluster, leader, { writes: loot('node') }).payload,
        signRaw(cluster, stranger, { writes: loot('stranger') }).payload,
        withBrokenSignature(signRaw(cluster, clientSigner(), { writes: loot('signature') }))
          .payload,
        Uint8Array.of(1, 2, 3),
      ];
      let extra;
      return {
        toPeer: () => (frame, pass) => {
          const message = decodeMessage(group, frame);
          if (message.type !== 'prePrepare') return pass(frame);
          extra ??= forgeries();
          const batch = createBatch(message.batch.timeMs, [...extra, ...message.batch.payloads]);
          const signature = leader.sign(
            prepareStatement(group, { ...message, digest: batch.digest }),
          );
          stuffed++;
          pass(encodeMessage(group, { ...message, batch, signature }));
        },
      };
    });
    const clientSigner = () => createSigner(readKeyFile(join(running.dir, 'client.key')));
    const db = await connect({ dir: running.dir, node: 'node1', timeoutMs: 30_000 });
    const raw = await rawClient(running.cluster, readKeyFile(join(running.dir, 'client.key')));
    try {
      const { height, version, cursor } = await db.put('honest', 'yes');

      assert.ok(stuffed >= 3);
      assert.equal(version, 1);
      await untilCaughtUp(db, NAMES, height);
      await assertNoLoot(running.dir, cursor);
      // The block holds the honest commit and two aborts: the other two payloads are nobody's.
      const { newest } = await raw.links[1].status();
      assert.equal(decodeHeader(running.cluster.group, newest.header).outcomes.size, 3);
    } finally {
      await Promise.all([db.close(), raw.close()]);
      await running.stop();
    }
  });
});

import assert from 'node:assert/strict';
import fc from 'fast-check';
import { verifyFeed } from '../../../dist/client/protocol/feed-proof.js';
import { FeedReply } from '../../../dist/client/protocol/generated/wire.js';
import { VerificationError, decodeOrReject, unlessRejected } from '../../../dist/crypto/assert.js';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { withholdChange } from '../../../dist/scripts/byzantine/withhold-change.js';
import { MemoryCluster, cluster } from '../../support/memory/cluster.js';
import { awkwardKeys, checkProperty, singleByteChanges } from '../../support/properties.js';

describe('a page of the feed', () => {
  /** Each block's transactions, and each transaction's keys. One that is given twice is deleted. */
  const BLOCKS = [
    [['a']],
    [['\x00', 'a', 'a\x00', '\xff'], ['a', 'a'], ['\x7f\x80']],
    [['\x01', '\xff\xff']],
    [['a', 'aa', '\x80', '\xfe'], ['\x00\x00'], ['aa']],
  ];
  const ALL = { start: 1, end: 4, ranges: [{ gte: '\x01', lt: '\x02' }], inFull: true };
  const written = [];
  let world, link;

  before(async () => {
    world = await new MemoryCluster().start();
    const db = world.connect();
    [link] = world.session().ranking.best();
    const commit = async (keys) => {
      const tx = db.begin();
      const values = new Map();
      for (const key of keys) values.set(key, values.has(key) ? undefined : `of ${key.length}`);
      for (const [key, value] of values)
        if (value === undefined) tx.del(toBytes(key));
        else tx.put(toBytes(key), value);
      const { height, version } = await tx.commit();
      for (const [key, value] of values) written.push([height, `\x01${key}`, version, value]);
    };
    for (const block of BLOCKS) await world.run(Promise.all(block.map(commit)));
    written.sort((a, b) => a[0] - b[0] || (a[1] < b[1] ? -1 : a[1] > b[1] ? 1 : a[2] - b[2]));
  });

  async function ask(query) {
    const ranges = query.ranges.map(({ gte, lt }) => ({ gte: toBytes(gte), lt: toBytes(lt) }));
    return (await world.run(link.request({ feed: { ...query, ranges } }))).feed;
  }
  const writesOf = ({ blocks }) =>
    blocks.flatMap(({ header, writes }) =>
      writes.map(({ key, version, value }) => [header.height, key, version, value]),
    );
  const rejects = (query, reply, message) =>
    assert.throws(() => verifyFeed(cluster, query, reply), message ?? VerificationError);

  it("has the writes of a sorted model for any ranges, and no neighbour's value", async () => {
    const bounds = fc.array(awkwardKeys(), { minLength: 2, maxLength: 6 });
    const property = fc.asyncProperty(bounds, async (keys) => {
      const edges = keys.map((key) => `\x01${key}`).sort();
      const ranges = edges
        .flatMap((gte, index) => (index % 2 === 0 ? { gte, lt: edges[index + 1] ?? '\x02' } : []))
        .filter(({ gte, lt }) => gte < lt);
      const query = { ...ALL, ranges };
      const reply = await ask(query);
      const expected = written.filter(([, key]) => ranges.some((r) => r.gte <= key && key < r.lt));
      assert.deepEqual(writesOf(verifyFeed(cluster, query, reply)), expected);
      const sent = reply.blocks.flatMap(({ writes }) => writes).filter((w) => w.value.length > 0);
      assert.equal(sent.length, expected.filter(([, , , value]) => value !== undefined).length);
    });
    await checkProperty(property, 200);
  });

  it('is rejected if the first, a middle or the last write is left out, under a sound path', async () => {
    const query = { ...ALL, start: 4 };
    const reply = await ask(query);
    const [block] = reply.blocks;
    assert.equal(block.writes.length, 6);
    for (const victim of block.writes) {
      // It withholds the first write that has a value, so the others go by their digests.
      const blind = await ask({ ...query, inFull: false });
      blind.blocks[0].writes[victim.index] = victim;
      const lacking = withholdChange({ cluster, report() {} }, blind);
      rejects({ ...query, inFull: false }, lacking, /left a write out/);
    }
  });

  it('is rejected if it is true of other blocks, other ranges, or less than was asked', async () => {
    const narrow = { ...ALL, ranges: [{ gte: '\x01a', lt: '\x01a\x00' }] };
    rejects({ ...ALL, inFull: false }, await ask(narrow), /left a write out/);
    rejects({ ...ALL, end: 3 }, await ask(ALL), /beyond its end/);
    rejects(ALL, await ask({ ...ALL, start: 2 }), /other blocks/);
    rejects(ALL, await ask({ ...ALL, inFull: false }), /value is missing/);
    const { blocks, certificate } = await ask(ALL);
    rejects(ALL, { blocks: blocks.with(1, blocks[2]), certificate }, /not the parent/);
    rejects(ALL, { blocks, certificate: certificate.slice(0, 1) }, /signatures/);
    const anonymous = { ...blocks[0], outcomes: [], outcomesPath: new Uint8Array() };
    rejects(ALL, { blocks: blocks.with(0, anonymous), certificate }, /without its transaction/);
  });

  it('is rejected, or says the same, with any byte changed', async () => {
    const query = { start: 1, end: 2, ranges: [{ gte: '\x01a', lt: '\x01b' }], inFull: true };
    const reply = await ask(query);
    const genuine = verifyFeed(cluster, query, reply);
    // Bad signatures take the slow path, and have tests of their own.
    for (const changed of singleByteChanges(FeedReply.encode({ blocks: reply.blocks }))) {
      const page = unlessRejected(() => {
        const { blocks } = decodeOrReject(FeedReply, changed);
        const isSigned = Buffer.from(reply.blocks[1].header).equals(
          blocks.at(-1)?.header ?? changed,
        );
        return isSigned ? verifyFeed(cluster, query, { ...reply, blocks }) : undefined;
      });
      if (page !== undefined) assert.deepEqual(page, genuine);
    }
  }).timeout(60_000);
});

import assert from 'node:assert/strict';
import { createBatch } from '../../../../dist/bft-broadcast/batch.js';
import { ReadReply } from '../../../../dist/client/protocol/generated/wire.js';
import { ENDING_GRACE_MS, REPLY_BYTES_MAX } from '../../../../dist/client/protocol/limits.js';
import { decodeOutcome } from '../../../../dist/client/protocol/outcome.js';
import { isGlobalSnapshot } from '../../../../dist/client/protocol/partitions/exchange.js';
import { submissionsIn } from '../../../../dist/client/protocol/submission.js';
import { toBytes } from '../../../../dist/crypto/bytes.js';
import { bytesOf } from '../../../../dist/node/archive/whole-block.js';
import { RIGHT_OF_WAY_MS } from '../../../../dist/node/ledger/partitions/right-of-way.js';
import { ABANDON_MS, DEFERRAL_MS_MAX } from '../../../../dist/node/ledger/partitions/tally.js';
import { MemberQuestions } from '../../../../dist/node/questions/member-questions.js';
import { client, members, put } from '../../fixtures.js';
import { alice, rightsChange } from '../stage.js';
import { SplitStage } from './stage.js';

const key = (name) => `\x01${name}`;
const writing = (...names) => ({ writes: names.map((name) => put(name, name)) });
const both = (verdict) => [verdict, verdict];

describe('a global transaction', () => {
  let stage;
  beforeEach(() => (stage = new SplitStage()));
  const lastId = (partition) =>
    stage.outcomes[partition].findLast(({ verdict }) => verdict === 'voted').id;
  /** It is left pending in the first partition. */
  function begin(fields) {
    const transaction = stage.transaction(fields);
    assert.deepEqual(stage.order(0, transaction), ['voted']);
    return { ...transaction, id: lastId(0) };
  }
  function finish(transaction) {
    stage.order(1, transaction);
    stage.settle();
    return stage.verdictsOf(transaction.id);
  }
  function assertNothingPending() {
    for (const [partition, { chain }] of stage.ledgers.entries()) {
      const { keys } = chain.exchange;
      assert.deepEqual(
        [...stage.state(partition).range({ gte: keys.tally(), lt: keys.late('') })],
        [],
      );
      assert.equal(stage.header(partition).exchange.heldKeys, 0);
    }
  }

  it('commits everywhere or nowhere', () => {
    const stale = stage.read(key('z'));
    assert.deepEqual(stage.run(writing('a', 'z')), both('committed'));
    assert.deepEqual(stage.run({ reads: [stale], ...writing('b', 'y') }), both('staleRead'));
    assert.deepEqual(
      ['a', 'z', 'b', 'y'].map((name) => stage.value(key(name))),
      ['a', 'z', undefined, undefined],
    );
    assertNothingPending();
  });

  it("cannot commit with another that its partitions order the other way round (the paper's Example 1)", () => {
    const reads = [stage.read(key('a')), stage.read(key('y'))];
    const first = stage.transaction({ reads, ...writing('y') });
    const second = stage.transaction({ reads, ...writing('a') });
    stage.order(0, first, second);
    stage.order(1, second, first);
    const ids = stage.outcomes[0].map(({ id }) => id);
    stage.settle();
    assert.deepEqual(
      ids.map((id) => stage.verdictsOf(id)),
      [both('held'), both('held')],
    );
    assertNothingPending();
  });

  it('holds what it reads, scans and writes, and nothing else', () => {
    const pending = begin({
      reads: [stage.read(key('a'))],
      ranges: [stage.scan(key('c'), key('e'))],
      ...writing('g', 'z'),
    });
    const verdictOf = (fields) => stage.local(0, fields);
    for (const name of ['a', 'c', 'd', 'g']) assert.equal(verdictOf(writing(name)), 'held', name);
    assert.equal(verdictOf({ reads: [stage.read(key('g'))], ...writing('h') }), 'held');
    assert.equal(verdictOf({ ranges: [stage.scan(key('f'), key('h'))], ...writing('h') }), 'held');
    for (const name of ['b', 'e', 'ga']) assert.equal(verdictOf(writing(name)), 'committed', name);
    const beside = { reads: [stage.read(key('a'))], ranges: [stage.scan(key('a'), key('g'))] };
    assert.equal(verdictOf({ ...beside, ...writing('h') }), 'committed');
    assert.deepEqual(finish(pending), both('committed'));
    assert.equal(verdictOf(writing('a', 'd', 'g')), 'committed');
  });

  it('gives way to a writer that readers like it have turned away', () => {
    const reader = (name) => ({ reads: [stage.read(key('a'))], ...writing(name) });
    const pending = begin(reader('x'));
    assert.equal(stage.local(0, writing('a')), 'held');
    assert.deepEqual(stage.run(reader('y')), both('held'));
    finish(pending);
    assert.equal(stage.local(0, writing('a')), 'committed');
    const next = begin(reader('y'));
    assert.equal(stage.local(0, writing('a')), 'held');
    assert.deepEqual(finish(next), both('committed'));
    stage.timeMs += RIGHT_OF_WAY_MS;
    assert.deepEqual(stage.run(reader('z')), both('committed'));
  });

  it('cannot keep a writer out by reading its keys in turns', () => {
    const reader = (name) => ({ reads: [stage.read(key(name))], ...writing('x') });
    const pending = begin(reader('a'));
    assert.equal(stage.local(0, writing('a', 'b')), 'held');
    const next = begin({ reads: [stage.read(key('b'))], ...writing('y') });
    finish(pending);
    assert.equal(stage.local(0, writing('a', 'b')), 'committed');
    assert.deepEqual(finish(next), both('held'));
  });

  for (const isHeardFirst of [false, true]) {
    it(`nor by reading them in one partition after the other, which hears of that ${isHeardFirst ? 'before' : 'after'} it votes`, () => {
      const pending = begin({ reads: [stage.read(key('a'))], ...writing('x') });
      const writer = begin(writing('a', 'z'));
      if (isHeardFirst) stage.settle();
      assert.deepEqual(finish(writer), both('held'));
      stage.local(1, { reads: [stage.read(key('z'))], ...writing('b') });
      finish(pending);
      assert.deepEqual(stage.run(writing('a', 'z')), both('committed'));
    });
  }

  it('gains no right of way in one partition by giving way in another', () => {
    const pending = begin({ reads: [stage.read(key('a'))], ...writing('x') });
    assert.equal(stage.local(0, writing('a')), 'held');
    assert.deepEqual(stage.run({ reads: [stage.read(key('a'))], ...writing('z') }), both('held'));
    finish(pending);
    const reader = { reads: [stage.read(key('z'))], ...writing('b') };
    assert.deepEqual(stage.run(reader), both('committed'));
  });

  it('claims no right of way while it has to give way, or two writers would wait for each other', () => {
    const writer = (read, written) => ({
      reads: [stage.read(key(read))],
      ...writing('a', written, 'y'),
    });
    const pending = begin({ reads: [stage.read(key('a'))], ...writing('x') });
    assert.deepEqual(stage.run(writer('b', 'c')), both('held'));
    assert.deepEqual(stage.run(writer('c', 'b')), both('held'));
    finish(pending);
    assert.deepEqual(stage.run(writer('b', 'c')), both('committed'));
  });

  it("cannot use up another key's right of way, also across a restart", async () => {
    stage.run({ operation: { approve: { grant: rightsChange(alice, 'write') } } });
    const pending = begin({ ranges: [stage.scan(key('a'), key('c'))], ...writing('x') });
    const names = Array.from({ length: 2100 }, (_, index) => `b${1e4 + index}`);
    assert.equal(stage.local(0, writing(...names)), 'held');
    await stage.restart(0);
    assert.equal(stage.local(0, writing('aa')), 'held');
    assert.equal(stage.local(0, writing('a'), alice), 'held');
    finish(pending);
    const reader = (name) => ({ reads: [stage.read(key(name))], ...writing('y') });
    assert.deepEqual(stage.run(reader('a')), both('held'));
    assert.deepEqual(stage.run(reader('aa')), both('committed'));
  });

  it('does not give way to the admin action of a key that is no admin', () => {
    const grant = rightsChange(alice, 'read');
    stage.run({ operation: { approve: { grant } } });
    const asset = (code) => ({ operation: { createAsset: { code: toBytes(code), decimals: 0 } } });
    const pending = begin(asset('A'));
    stage.order(0, stage.transaction({ operation: { approve: { grant } } }, alice));
    finish(pending);
    assert.deepEqual(stage.run(asset('B')), both('committed'));
  });

  it('is abandoned if it is half sent, and stays so when the other half comes', async () => {
    const half = begin(writing('a', 'z'));
    stage.settle();
    assert.deepEqual(stage.verdictsOf(half.id), ['voted', undefined]);
    stage.timeMs += ABANDON_MS;
    stage.settle();
    await stage.restart(1);
    assert.deepEqual(stage.order(1, half), []);
    assert.deepEqual(stage.verdictsOf(half.id), both('abandoned'));
    assertNothingPending();
  });

  it('ends however long after its expiry the last vote comes', async () => {
    const slow = begin(writing('a', 'z'));
    stage.order(1, slow);
    assert.deepEqual(stage.carry(1, 0), ['committed']);
    stage.timeMs += 86_400_000;
    stage.order(0);
    await Promise.all([stage.restart(0), stage.restart(1)]);
    assert.deepEqual(stage.carry(0, 1), ['committed']);
    assert.equal(stage.ledgers[1].chain.lateHeightOf(slow.id), stage.header(1).height);
  });

  for (const [delayMs, isRecorded] of [
    [ABANDON_MS, false],
    [ENDING_GRACE_MS, false],
    [ENDING_GRACE_MS + 1, true],
  ]) {
    it(`that ends ${delayMs} ms after its expiry is found, and leaves ${isRecorded ? 'a' : 'no'} record`, () => {
      const half = begin({ ...writing('a', 'z'), expiryMs: stage.timeMs });
      stage.settle();
      stage.timeMs += delayMs;
      stage.settle();
      const assertFound = ({ chain }) => {
        assert.equal(chain.lateHeightOf(half.id) !== undefined, isRecorded);
        const search = { id: toBytes(half.id), atLeast: 0, below: 0 };
        const answer = new MemberQuestions(chain).from(client.publicKey, { search }).answer();
        assert.equal(decodeOutcome(answer.search.found.proofs[0].outcome).verdict, 'abandoned');
      };
      stage.ledgers.forEach(assertFound);
      stage.timeMs += 86_400_000;
      [0, 1].forEach((partition) => stage.order(partition));
      stage.ledgers.forEach(assertFound);
    });
  }

  it('is not called undecided after its expiry, which clients take for a lie', () => {
    const slow = begin(writing('a', 'z'));
    stage.order(1, slow);
    stage.timeMs = slow.fields.expiryMs + ENDING_GRACE_MS;
    stage.order(0);
    const [{ chain, signed }] = stage.ledgers;
    const deliver = { operation: { deliver: stage.delivery(1, 0) }, expiryMs: stage.timeMs };
    const payloads = [signed([deliver], members[0])];
    // It ends in a block that is not yet certified.
    const batch = createBatch(stage.timeMs, payloads);
    chain.execute(chain.last.height + 1, batch, submissionsIn(chain.cluster.group, payloads));
    const search = { id: toBytes(slow.id), atLeast: chain.certifiedHeight, below: 0 };
    const question = new MemberQuestions(chain).from(client.publicKey, { search });
    assert.deepEqual(question.answer(), { refusal: 'behind' });
  });

  it('gets no outcome from a partition that it does not concern', () => {
    assert.deepEqual(stage.order(1, stage.transaction(writing('a'))), []);
  });

  it('is invalid with a range that crosses a bound', () => {
    assert.deepEqual(stage.run({ ranges: [stage.scan(key('a'), key('z'))] }), both('invalid'));
  });

  it('cannot overfill a block with votes to all partitions, for the work of one key each', () => {
    stage = new SplitStage([...'bcdefghijklmnop']);
    const [, ledger] = stage.ledgers;
    stage.local(1, { operation: { snapshot: stage.timeMs } });
    const cheap = { ranges: [{ gte: key(''), lt: key('z'), rows: 0, digest: '' }] };
    const payloads = [
      ...Array.from({ length: 9 }, () => ledger.signed(Array(1000).fill(cheap))),
      ledger.signed([{ writes: ['b1', 'b2', 'b3'].map((name) => put(name, 'v'.repeat(2 ** 20))) }]),
    ];
    ledger.execute(payloads);
    assert.ok(bytesOf(ledger.chain.blocks.whole(2)) < REPLY_BYTES_MAX);
  });

  it('counts each letter once, in order, from a member, and only as it was written', () => {
    begin(writing('a', 'y'));
    const first = stage.delivery(0, 1);
    begin(writing('b', 'z'));
    const received = () => stage.header(1).exchange.posts[0].received;
    stage.carry(0, 1, stage.delivery(0, 1, 1));
    assert.equal(stage.local(1, { operation: { deliver: first } }, client), 'unauthorized');
    const forged = ReadReply.decode(first.letters.slice());
    forged.values[0][30] ^= 1;
    assert.equal(stage.carry(0, 1, { ...first, letters: ReadReply.encode(forged) }), 'invalid');
    assert.equal(stage.carry(0, 1, { ...first, first: 2 }), 'invalid');
    assert.equal(stage.carry(0, 0, first), 'invalid');
    assert.equal(received(), 0);
    for (const delivery of [first, first, stage.delivery(0, 1, 0), first])
      stage.carry(0, 1, delivery);
    assert.equal(received(), 2);
  });

  it('takes no letters with a field that it does not know, or in another encoding', () => {
    begin(writing('a', 'z'));
    const delivery = stage.delivery(0, 1);
    const tails = { unknownField: [8 * 15, 1], defaultValue: [8 * 6, 0], logStart: [8 * 6, 1] };
    for (const tail of Object.values(tails)) {
      const letters = Uint8Array.of(...delivery.letters, ...tail);
      assert.equal(stage.carry(0, 1, { ...delivery, letters }), 'invalid');
    }
    assert.deepEqual(stage.carry(0, 1, delivery), []);
  });

  it('of the largest size commits, in blocks that can be sent', () => {
    const names = Array.from({ length: 9999 }, (_, index) => `a${1e4 + index}`.padEnd(390, '.'));
    const writes = [...names, 'z'].map((name) => put(name, ''));
    assert.deepEqual(stage.run({ writes }), both('committed'));
    const { blocks } = stage.ledgers[0].chain;
    for (const height of [1, 2]) assert.ok(bytesOf(blocks.whole(height)) < REPLY_BYTES_MAX);
  });

  describe('and the global snapshots', () => {
    const ask = (partition, snapshot) => stage.local(partition, { operation: { snapshot } });
    const isSnapshot = () => isGlobalSnapshot([stage.header(0), stage.header(1)]);

    it('is waited for, if all its votes are from before', () => {
      const before = begin(writing('a', 'z'));
      stage.order(1, before);
      stage.carry(0, 1);
      [0, 1].forEach((partition) => ask(partition, 1));
      assert.equal(isSnapshot(), false);
      assert.deepEqual(stage.carry(1, 0), ['committed']);
      assert.equal(isSnapshot(), true);
    });

    it('is left out everywhere, if any vote is from after', () => {
      const after = begin(writing('a', 'z'));
      ask(1, 1);
      const inSecond = stage.header(1);
      stage.order(1, after);
      assert.deepEqual(stage.carry(1, 0), []);
      assert.equal(isGlobalSnapshot([stage.header(0), inSecond]), true);
      assert.deepEqual(stage.order(0), ['committed']);
      assert.equal(isGlobalSnapshot([stage.header(0), inSecond]), false);
    });

    it('spoils one rather than wait long for a transaction that is stuck', () => {
      stage = new SplitStage(['m', 't']);
      begin(writing('a', 'z'));
      ask(0, 1);
      const free = begin(writing('b', 'n'));
      stage.order(1, free);
      stage.settle([0, 1]);
      assert.equal(stage.value(key('b')), undefined);
      stage.timeMs += DEFERRAL_MS_MAX;
      stage.settle([0, 1]);
      assert.equal(stage.value(key('b')), 'b');
      const { passed, settled } = stage.header(0).exchange;
      assert.deepEqual({ passed, settled }, { passed: 1, settled: 0 });
    });

    it('has rounds left, whatever a client asks for', () => {
      assert.equal(ask(0, Number.MAX_SAFE_INTEGER), 'invalid');
      assert.equal(stage.header(0).exchange.round, 0);
    });
  });
});

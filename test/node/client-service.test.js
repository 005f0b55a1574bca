import assert from 'node:assert/strict';
import { Reply, Request } from '../../dist/client/protocol/generated/wire.js';
import { verifySubmission } from '../../dist/client/protocol/submission.js';
import { ClientService } from '../../dist/node/clients/client-service.js';
import { MemberQuestions } from '../../dist/node/questions/member-questions.js';
import { SubmissionDesk } from '../../dist/node/clients/submission-desk.js';
import { signerNumber } from '../crypto/fixtures.js';
import { START_MS, client, clusterWith, hexOf, openChain } from './fixtures.js';

describe('what one party can make a node hold and do', () => {
  const other = signerNumber(51);
  const otherKey = other.publicKey;
  let service, nowMs, ledger;
  beforeEach(() => {
    nowMs = START_MS;
    const known = new Map();
    const ordering = {
      check(payload) {
        if (!known.has(payload.length))
          known.set(payload.length, verifySubmission(ledger.chain.cluster.group, payload));
        return { submission: known.get(payload.length) };
      },
      order: () => true,
    };
    const clock = { nowMs: () => nowMs, monotonicMs: () => nowMs };
    const standing = () => ({ activity: 'voting', links: [] });
    ledger = openChain(undefined, {}, clusterWith({ clients: [client, other].map(hexOf) }));
    const activity = () => 'voting';
    const { chain } = ledger;
    const desk = new SubmissionDesk({ chain, ordering, clock, activity });
    const questions = new MemberQuestions(chain, () => false);
    service = new ClientService({ chain, clock, questions, desk, standing, isServing: () => true });
  });

  function open(key = client.publicKey) {
    const connection = { replies: [], backlog: 0, isClosed: false };
    const listener = service.accept(key, {
      send: (frame) => connection.replies.push(Reply.decode(frame)),
      close: () => (connection.isClosed = true),
      backlogBytes: () => connection.backlog,
    });
    /** Returns the refusal, 'answered', or undefined while the node holds the request. */
    connection.ask = (request) => {
      connection.replies = [];
      listener.onFrame(Request.encode({ id: 1, ...request }));
      return connection.replies[0] && (connection.replies[0].refusal ?? 'answered');
    };
    return connection;
  }
  const readAt = (height) => ({ read: { height, keys: [Uint8Array.of(1, 97)] } });

  it('awaited transactions are bounded across all its connections', () => {
    const submission = ledger.signed(Array(1000).fill({}));
    const answers = Array.from({ length: 51 }, () => open().ask({ submission }));
    assert.deepEqual(answers, [...Array(50).fill(undefined), 'busy']);
  });

  it('outcomes are not proved from any number of blocks at once', () => {
    const expiryMs = START_MS + 60_000;
    const all = Array.from({ length: 130 }, (_, at) => ({ expiryMs, nonce: `${at}`.padStart(16) }));
    for (const fields of all) ledger.execute([ledger.signed([fields])], START_MS);
    const ask = (count) => open().ask({ submission: ledger.signed(all.slice(0, count)) });
    assert.deepEqual([ask(100), ask(130)], ['answered', 'busy']);
  });

  it('replies that it does not take stop further ones, and then the connection', () => {
    const [stalled, other] = [open(), open()];
    stalled.backlog = 9 * 2 ** 20;
    assert.deepEqual([stalled.ask(readAt(0)), other.ask(readAt(0))], ['busy', 'answered']);
    for (let more = 0; more < 3; more++) open().backlog = stalled.backlog;
    assert.equal(other.ask(readAt(0)), 'busy');
    stalled.backlog *= 2;
    assert.deepEqual([stalled.ask(readAt(0)), stalled.isClosed], [undefined, true]);
  });

  it('statuses that it does not take are bounded across all its connections', () => {
    const stalled = Array.from({ length: 5 }, () =>
      Object.assign(open(), { backlog: 15 * 2 ** 20 }),
    );
    assert.deepEqual([stalled[0].ask({ status: true }), stalled[0].isClosed], [undefined, true]);
    assert.equal(open().ask({ status: true }), 'answered');
  });

  it('reads of a height that does not come are bounded in number and in time', () => {
    const connection = open();
    const answers = Array.from({ length: 257 }, () => connection.ask(readAt(5)));
    assert.deepEqual(answers, [...Array(256).fill(undefined), 'behind']);
    nowMs += 2000;
    service.resume();
    assert.equal(connection.replies.filter(({ refusal }) => refusal === 'behind').length, 257);
  });

  const shortKeys = Array.from({ length: 1000 }, (_, at) => Uint8Array.of(1, at >> 8, at & 255));
  const ranges = shortKeys.map((gte) => ({ gte, lt: Uint8Array.of(...gte, 0) }));

  it('requests that wait count for the memory that they take, however short their frames are', () => {
    const countHeld = (request) => {
      let held = 0;
      for (let connection = open(); connection.ask(request) === undefined;)
        if (++held % 200 === 0) connection = open();
      nowMs += 2000;
      service.resume();
      return held;
    };
    assert.ok(countHeld({ feed: { start: 5, ranges } }) <= 16);
    assert.ok(countHeld({ read: { height: 5, keys: shortKeys } }) <= 32);
    const watches = countHeld({ feed: { start: 5, ranges: ranges.slice(0, 1) } });
    assert.ok(watches > 2000 && watches <= 4096, `${watches}`);
  });

  it('a feed that waits has its rights checked when it comes and goes, not at every tick', () => {
    const { authority } = ledger.chain;
    const mayScan = authority.mayScan.bind(authority);
    let checks = 0;
    authority.mayScan = (...given) => (checks++, mayScan(...given));
    const connection = open();
    assert.equal(connection.ask({ feed: { start: 5, ranges } }), undefined);
    for (; connection.replies.length === 0; nowMs += 50) service.resume();
    assert.equal(checks, 2 * ranges.length);
  });

  /** Makes one of the chain's methods take time. Returns the list of its calls. */
  function slowDown(method, delayMs) {
    const calls = [];
    const original = ledger.chain[method].bind(ledger.chain);
    ledger.chain[method] = (argument) => {
      calls.push(argument);
      nowMs += delayMs;
      return original(argument);
    };
    return calls;
  }
  const oldRead = (height) => ({ read: { ...readAt(height).read, exact: true } });

  it('reads of old snapshots get half of the time, key after key, and hold up no new read', () => {
    for (let block = 0; block < 8; block++) ledger.execute([ledger.signed([{}])]);
    const [flooder, other] = [open(), open(otherKey)];
    const reads = slowDown('read', 200);
    const answers = Array.from({ length: 10 }, () => flooder.ask(oldRead(1)));
    assert.deepEqual(answers, ['answered', ...Array(8).fill(undefined), 'busy']);
    assert.equal(other.ask(oldRead(2)), undefined);
    for (const endMs = nowMs + 1100; nowMs < endMs; nowMs += 50) service.resume();
    assert.deepEqual(
      reads.map(({ height }) => height),
      [1, 1, 2, 1],
    );
    assert.deepEqual([other.ask(oldRead(8)), flooder.ask(readAt(0))], ['answered', 'answered']);
  });

  it('pieces of the archive wait their turn too', () => {
    const connection = open();
    slowDown('newestCertified', 200);
    const answers = [1, 2].map(() => connection.ask({ archive: {} }));
    assert.deepEqual(answers, ['answered', undefined]);
    nowMs += 200;
    service.resume();
    assert.ok(connection.replies[0].archive);
  });

  it("answers that had to wait are charged to their key, and not to another's", () => {
    const [flooder, other] = [open(), open(otherKey)];
    for (let count = 0; count < 100; count++) flooder.ask(readAt(1));
    other.ask(readAt(1));
    ledger.execute([ledger.signed([{}])]);
    slowDown('read', 20);
    service.resume();
    assert.ok(flooder.replies.length < 10);
    assert.ok(other.replies[0].read);
    for (let tick = 0; tick < 100; tick++, nowMs += 50) service.resume();
    assert.equal(flooder.replies.filter(({ read }) => read).length, 100);
  });

  it('connections and refusals are counted', () => {
    open().ask({});
    open();
    open(signerNumber(100).publicKey).ask(readAt(0));
    assert.deepEqual(service.counters, {
      clientConnections: 2,
      strangerConnections: 1,
      refusals: { malformed: 1, unauthorized: 1, behind: 0, pruned: 0, busy: 0, untimely: 0 },
    });
  });

  it("strangers push out only each other's connections", () => {
    const admitted = open();
    const strangers = Array.from({ length: 34 }, (_, index) =>
      open(signerNumber(100 + index).publicKey),
    );
    assert.deepEqual(
      [admitted, ...strangers].flatMap(({ isClosed }, index) => (isClosed ? index : [])),
      [1, 2],
    );
  });
});

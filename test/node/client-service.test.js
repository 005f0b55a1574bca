import assert from 'node:assert/strict';
import { Reply, Request } from '../../dist/client/protocol/generated/wire.js';
import { verifySubmission } from '../../dist/client/protocol/submission.js';
import { ClientService } from '../../dist/node/client-service.js';
import { signerNumber } from '../crypto/fixtures.js';
import { START_MS, client, cluster, openChain, signed } from './fixtures.js';

describe('what one party can make a node hold', () => {
  let service, nowMs;
  beforeEach(() => {
    nowMs = START_MS;
    const known = new Map();
    const ordering = {
      check(payload) {
        if (!known.has(payload.length))
          known.set(payload.length, verifySubmission(cluster.group, payload));
        return { submission: known.get(payload.length) };
      },
      order: () => true,
    };
    const clock = { nowMs: () => nowMs, monotonicMs: () => nowMs };
    const state = () => ({ activity: 'voting', links: [] });
    service = new ClientService({ cluster, chain: openChain().chain, ordering, clock, state });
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
    const submission = signed(Array(1000).fill({}));
    const answers = Array.from({ length: 51 }, () => open().ask({ submission }));
    assert.deepEqual(answers, [...Array(50).fill(undefined), 'busy']);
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

  it('reads of a height that does not come are bounded in number and in time', () => {
    const connection = open();
    const answers = Array.from({ length: 257 }, () => connection.ask(readAt(5)));
    assert.deepEqual(answers, [...Array(256).fill(undefined), 'behind']);
    nowMs += 2000;
    service.resume();
    assert.equal(connection.replies.filter(({ refusal }) => refusal === 'behind').length, 257);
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

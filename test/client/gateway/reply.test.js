import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { Problem } from '../../../dist/client/gateway/problem.js';
import { sendEvents, sendLines } from '../../../dist/client/gateway/reply.js';
import { until } from '../../support/until.js';
import { open, sendRaw } from './http.js';

const ROW = { value: 'x'.repeat(70_000) };
/** Far more than the system's buffers hold. */
const ROWS_MAX = 2000;

describe("the gateway's streamed replies", () => {
  let server, outgoing;
  afterEach(() => server.close().closeAllConnections());

  async function listen(sender, items) {
    server = createServer((_, response) => {
      const hungUp = new AbortController();
      outgoing = response.on('close', () => hungUp.abort());
      const explain = ({ message }) => new Problem('UNAVAILABLE', message);
      sender(items, { outgoing, signal: hungUp.signal, explain }).catch(() =>
        response.writeHead(503).end(),
      );
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return `http://127.0.0.1:${server.address().port}`;
  }
  const serve = async (sender, items) => open(await listen(sender, items), 'GET', '/');

  for (const [sender, item, lastWords] of [
    [sendLines, ROW, '\n{"code":"UNAVAILABLE","message":"gone"}\n'],
    [
      sendEvents,
      { id: '1', data: ROW },
      '\n\nevent: problem\ndata: {"code":"UNAVAILABLE","message":"gone"}\n\n',
    ],
  ]) {
    it(`by ${sender.name} wait for a slow reader, and end when it hangs up`, async () => {
      let [taken, hasEnded] = [0, false];
      async function* items() {
        try {
          for (; taken < ROWS_MAX; taken++) {
            assert.ok(outgoing.writableLength < 2 * ROW.value.length);
            yield item;
          }
        } finally {
          hasEnded = true;
        }
      }
      const reply = await serve(sender, items());
      await until(() => outgoing.socket.writableLength > 0, 'the connection to fill');
      assert.equal(hasEnded, false);

      const stalledAt = taken;
      reply.on('data', () => taken > stalledAt + 10 && reply.pause());
      await until(() => taken > stalledAt + 10, 'it to go on');
      reply.on('error', (error) => assert.equal(error.code, 'ECONNRESET')).destroy();
      await until(() => hasEnded, 'the source to be closed');
      assert.ok(taken < ROWS_MAX);
    });

    it(`by ${sender.name} cannot pass for whole after a failure`, async () => {
      async function* items() {
        yield item;
        throw new Error('gone');
      }
      const reply = await serve(sender, items());
      let body = '';
      reply.on('data', (chunk) => (body += chunk));
      await assert.rejects(once(reply, 'end'), { code: 'ECONNRESET' });
      assert.ok(body.endsWith(lastWords), body.slice(-100));
    });
  }

  for (const [length, rows, status] of [
    ['short', [{ value: 'short' }], 200],
    ['long', [ROW, ROW], 503],
  ])
    it(`answer ${status} to HTTP/1.0, which cannot show a cut, for a ${length} list`, async () => {
      const reply = await sendRaw(await listen(sendLines, rows), 'GET / HTTP/1.0\r\n\r\n');
      assert.equal(reply.slice(0, 12), `HTTP/1.1 ${status}`);
    });

  it('leave the status to a failure that comes early in a list', async () => {
    async function* rows() {
      yield { value: 'short' };
      throw new Error('gone');
    }
    assert.equal((await serve(sendLines, rows())).resume().statusCode, 503);
  });
});

import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { multiaddr } from '@multiformats/multiaddr';
import { WebSocket } from 'ws';
import { createWebSocketTransport } from '../../../dist/client/browser/websocket-transport.js';
import { WEB_SOCKET_MESSAGE_BYTES_MAX } from '../../../dist/client/protocol/limits.js';
import { CLIENT_PROTOCOL } from '../../../dist/client/protocol/stream-channel.js';
import { MIB, eventually, useLoopback, yamuxHeader } from './loopback.js';

const WINDOW_UPDATE = 1;
/** So that only the bound under test can end a connection. */
const PATIENT = { handshakeMs: 60_000, streamlessMs: 60_000 };

/** Unlike a browser's, an error that nobody hears would end the process. */
class PageSocket extends WebSocket {
  constructor(url) {
    super(url);
    this.on('error', () => this.terminate());
  }
}

describe("a node's WebSockets", () => {
  const start = useLoopback();
  const { WebSocket: original } = globalThis;
  before(() => (globalThis.WebSocket = PageSocket));
  after(() => (globalThis.WebSocket = original));

  const dialPage = (node, seed = node.seeds.client, file = {}) =>
    node.dialClient(seed, { ...node.members[0], name: 'node0' }, () =>
      createWebSocketTransport(seed, file),
    );
  const dialPlain = async (node, seed = randomBytes(32)) =>
    (await node.plainPeer(seed)).dial(multiaddr(`/ip4/127.0.0.1/tcp/${node.port}/ws`));
  const untilClosed = (websocket) => eventually(() => websocket.readyState === WebSocket.CLOSED);

  async function openRaw({ port }) {
    const websocket = new PageSocket(`ws://127.0.0.1:${port}/any/path`);
    await once(websocket, 'open');
    return websocket;
  }

  async function sendRaw({ port }, text) {
    const socket = connect(port, '127.0.0.1').resume();
    await once(socket, 'connect');
    socket.write(text);
    return socket.on('error', () => socket.destroy());
  }

  it('carry the largest frames both ways, on the port of TCP', async () => {
    const heard = [];
    const node = await start({ onFrame: (frame) => heard.push(frame) });
    const [page] = [await dialPage(node), await node.dialClient()];
    assert.equal(page.key, node.members[0].key);
    const [request, reply] = [randomBytes(4 * MIB), randomBytes(16 * MIB)];
    page.channel.send(request);
    node.accepted[0].channel.send(reply);
    await eventually(() => heard.length === 1 && page.frames.length === 1);
    assert.ok(request.equals(heard[0]) && reply.equals(page.frames[0]));
    page.channel.close();
    await eventually(() => node.accepted[0].isClosed);
    assert.equal(node.accepted[1].isClosed, false);
  });

  it('can be turned off', async () => {
    const node = await start({ takesWebSockets: false, limits: { handshakeMs: 700 } });
    await assert.rejects(dialPage(node));
    await eventually(() => node.dialClient().catch(() => undefined));
  });

  it('tell a visitor what they are, and outlast broken HTTP', async () => {
    const node = await start({ limits: PATIENT });
    const response = await fetch(`http://127.0.0.1:${node.port}/`);
    assert.equal(response.status, 426);
    assert.match(await response.text(), /Veridur node/);
    for (const text of [
      'GARBAGE\r\n\r\n',
      `GET / HTTP/1.1\r\nHost: a\r\nCookie: ${'a'.repeat(20_000)}`,
      'GET / HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n',
    ]) {
      const socket = await sendRaw(node, text);
      await eventually(() => socket.destroyed);
    }
    await dialPage(node);
  });

  it('answer none of many HTTP requests that come at once', async () => {
    const request = 'GET / HTTP/1.1\r\nHost: a\r\nExpect: more\r\n\r\n';
    const socket = await sendRaw(await start({ limits: PATIENT }), request.repeat(20));
    await eventually(() => socket.destroyed);
    assert.equal(socket.bytesRead, 0);
  });

  it("share TCP's room for handshakes, from before their HTTP", async () => {
    const node = await start({ limits: { ...PATIENT, handshakesMax: 2 } });
    const [halfway, upgraded] = [await sendRaw(node, 'GET / HT'), await openRaw(node)];
    await node.dialClient();
    await eventually(() => halfway.destroyed);
    assert.equal(upgraded.readyState, WebSocket.OPEN);
  });

  it("have TCP's time for a handshake", async () => {
    const node = await start({ limits: { handshakeMs: 500 } });
    const sockets = [await sendRaw(node, ''), await sendRaw(node, 'GET / HT')];
    await untilClosed(new PageSocket(`ws://127.0.0.1:${node.port}`));
    await eventually(() => sockets.every(({ destroyed }) => destroyed));
  });

  it("wait their turn for a handshake, and share TCP's room for strangers", async () => {
    const pace = { handshakesPerSecond: 4, handshakeBurst: 0 };
    const node = await start({ limits: { ...PATIENT, ...pace, strangerConnectionsMax: 1 } });
    const [client, stranger] = [await dialPlain(node, node.seeds.client), await dialPlain(node)];
    await node.dialPlain();
    await eventually(() => stranger.status !== 'open');
    assert.equal(client.status, 'open');
  });

  it("end with a stranger's share of bytes", async () => {
    const stranger = await dialPage(await start(), randomBytes(32));
    stranger.channel.send(new Uint8Array(2 * MIB));
    await eventually(() => stranger.isClosed);
  });

  const many = (count, send) => Array.from({ length: count }, send);
  for (const [what, send] of Object.entries({
    'a message past the limit': (to) =>
      to.send(new Uint8Array(WEB_SOCKET_MESSAGE_BYTES_MAX + 1), { fin: false }),
    'a message in too many parts': (to) =>
      many(300, () => to.send(Uint8Array.of(1), { fin: false })),
    'pings without end': (to) => many(2500, () => to.ping(new Uint8Array(125))),
    text: (to) => to.send('\x13/multistream/1.0.0\n'),
  })) {
    it(`end at ${what}`, async () => {
      const websocket = await openRaw(await start({ limits: PATIENT }));
      send(websocket);
      await untilClosed(websocket);
    });
  }

  it('hold a bounded backlog for a page that grants a huge window and reads too slowly', async () => {
    const node = await start();
    const connection = await dialPlain(node, node.seeds.client);
    const { streamId } = await connection.newStream(CLIENT_PROTOCOL);
    const client = await eventually(() => node.accepted[0]);
    const socket = connection.maConn.websocket._socket.pause().removeAllListeners('data');
    connection.muxer.send(yamuxHeader(WINDOW_UPDATE, streamId, 2 ** 31));
    for (let round = 1; round <= 128 && !client.isClosed; round++) {
      client.channel.send(new Uint8Array(MIB));
      await eventually(() => {
        if (client.isClosed || client.channel.backlogBytes() === 0) return true;
        if (connection.status === 'open')
          connection.muxer.send(yamuxHeader(WINDOW_UPDATE, streamId, 1));
        return false;
      });
      while (socket.bytesRead < 0.8 * round * MIB && !client.isClosed) {
        socket.read();
        await new Promise(setImmediate);
      }
    }
    assert.ok(client.isClosed);
    connection.maConn.websocket.terminate();
  });

  it('are closed by a page that gives up on a frozen node', async () => {
    const sockets = [];
    const frozen = createServer((socket) => sockets.push(socket.resume())).listen(0, '127.0.0.1');
    await once(frozen, 'listening');
    try {
      const webSockets = { node0: `ws://127.0.0.1:${frozen.address().port}` };
      const transport = await createWebSocketTransport(randomBytes(32), { webSockets });
      const refused = assert.rejects(transport.dial({ name: 'node0' }, {}));
      await eventually(() => sockets.length === 1);
      await Promise.all([transport.close(), refused]);
      await eventually(() => sockets[0].destroyed);
    } finally {
      frozen.close();
    }
  });
});

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';
import { PEER_PROTOCOL } from '../../../dist/node/network/peer-link.js';
import { eventually, useLoopback } from './loopback.js';

describe('admission to a node', () => {
  const start = useLoopback();

  async function silentSocket(port) {
    const socket = connect(port, '127.0.0.1').resume();
    await once(socket, 'connect');
    return socket.on('error', () => socket.destroy());
  }

  it('hangs up on a connection that opens no stream, and keeps an older one that did', async () => {
    const node = await start({ limits: { streamlessMs: 700 } });
    const client = await node.dialClient();
    const idle = await node.dialPlain();
    await eventually(() => idle.status !== 'open');
    assert.equal(client.isClosed, false);
  });

  it('drops the oldest stranger for a new one, and no member or listed client', async () => {
    const node = await start({ limits: { strangerConnectionsMax: 2, streamlessMs: 60_000 } });
    const { member, client } = node.seeds;
    const connections = [];
    for (const seed of [member, client, undefined, undefined, undefined])
      connections.push(await node.dialPlain(seed));
    await eventually(() => connections[2].status !== 'open');
    const areOpen = connections.map(({ status }) => status === 'open');
    assert.deepEqual(areOpen, [true, true, false, true, true]);
  });

  it('lets a member in while silent sockets hold every handshake', async () => {
    const node = await start({ limits: { handshakesMax: 2, handshakeMs: 60_000 } });
    const sockets = [await silentSocket(node.port), await silentSocket(node.port)];
    await (await node.dialPlain(node.seeds.member)).newStream(PEER_PROTOCOL);
    await eventually(() => sockets[0].destroyed);
    assert.equal(sockets[1].destroyed, false);
    sockets[1].destroy();
  });
});

import assert from 'node:assert/strict';
import { Socket } from 'node:net';
import { MIB, eventually, useLoopback } from '../../node/network/loopback.js';

describe('a connection', () => {
  const start = useLoopback();
  const { write } = Socket.prototype;
  afterEach(() => delete Socket.prototype.write);

  it('takes one write to a socket for each small message, and still carries many windows of large ones', async () => {
    const received = [];
    const node = await start({ onFrame: (frame) => received.push(frame.length) });
    const { channel } = await node.dialClient();
    const send = (bytes, count = received.length) => {
      channel.send(new Uint8Array(bytes));
      return eventually(() => received.length > count);
    };
    await send(1);

    let writes = 0;
    Socket.prototype.write = function (...args) {
      if (this.remotePort === node.port || this.localPort === node.port) writes++;
      return write.apply(this, args);
    };
    for (let message = 0; message < 10; message++) await send(100);
    assert.ok(writes >= 10 && writes < 15, `${writes} writes`);

    for (const bytes of [4 * MIB, 100_000, 200_000, 4 * MIB]) await send(bytes);
    assert.deepEqual(received.slice(-4), [4 * MIB, 100_000, 200_000, 4 * MIB]);
  });
});

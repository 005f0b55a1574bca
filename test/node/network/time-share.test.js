import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { MIB, eventually, useLoopback } from './loopback.js';

const block = (delayMs) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, delayMs);
const upTo = (count) => Array.from({ length: count }, (_, index) => index);

describe("a party's share of a node's time", () => {
  const start = useLoopback();

  it("lets another party in between a stranger's costly frames, which stay in order", async () => {
    const OTHER = 255;
    const heard = [];
    const node = await start({
      onFrame([number]) {
        heard.push(number);
        if (number === 0) other.channel.send(Uint8Array.of(OTHER));
        block(6);
      },
    });
    const other = await node.dialClient();
    const stranger = await node.dialClient(randomBytes(32));
    await eventually(() => node.accepted.length === 2);
    for (const number of upTo(30)) stranger.channel.send(Uint8Array.of(number));
    await eventually(() => heard.length === 31);
    assert.ok(heard.indexOf(OTHER) < 30);
    assert.deepEqual(
      heard.filter((number) => number !== OTHER),
      upTo(30),
    );
  });

  it('holds back a sender of much more than the read buffer, and loses nothing', async () => {
    const heard = [];
    const node = await start({
      onFrame([number]) {
        heard.push(number);
        block(6);
      },
    });
    const { channel } = await node.dialClient();
    for (const number of upTo(100))
      channel.send(new Uint8Array(number === 50 ? 4 * MIB : MIB / 8).fill(number));
    await eventually(() => heard.length === 100);
    assert.deepEqual(heard, upTo(100));
  });
});

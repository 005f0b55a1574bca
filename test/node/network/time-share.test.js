import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { setImmediate as nextPass } from 'node:timers/promises';
import { TimeShare } from '../../../dist/node/network/time-share.js';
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
    const startMs = performance.now();
    for (const number of upTo(8)) stranger.channel.send(Uint8Array.of(number));
    await eventually(() => heard.length === 9);
    // A busy machine can only make it slower.
    assert.ok(performance.now() - startMs > 500, 'strangers had more than their twentieth');
    assert.ok(heard.indexOf(OTHER) < 8);
    assert.deepEqual(
      heard.filter((number) => number !== OTHER),
      upTo(8),
    );
  });

  it('ends a pass when a group has had its turn, and serves its parties in rotation', async () => {
    const within = new TimeShare({ turnMs: 5 });
    const heard = [];
    function sendFrom(party, share, frames) {
      for (; frames > 0 && share.isOpen(); frames--)
        share.pass(() => heard.push(party) && block(6));
      if (frames > 0) share.whenOpen(() => sendFrom(party, share, frames));
    }
    const shares = upTo(3).map(() => new TimeShare({ turnMs: 1000, within }));
    // The first party has many channels.
    for (const party of [0, 0, 0, 0, 1, 2]) sendFrom(party, shares[party], 2);
    assert.deepEqual(heard, [0]);
    while (heard.length < 12) await nextPass();
    assert.deepEqual(heard, [0, 0, 1, 2, 0, 1, 2, 0, 0, 0, 0, 0]);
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

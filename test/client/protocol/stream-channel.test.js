import assert from 'node:assert/strict';
import { TypedEventEmitter } from '@libp2p/interface';
import fc from 'fast-check';
import { Uint8ArrayList } from 'uint8arraylist';
import { StreamChannel } from '../../../dist/client/protocol/stream-channel.js';
import { checkProperty } from '../../support/properties.js';

const FRAME_BYTES_MAX = 300;

/** As much of a libp2p stream as a channel uses. */
class RecordingStream extends TypedEventEmitter {
  status = 'open';
  writeBufferLength = 0;
  writes = [];

  send(bytes) {
    if (this.status !== 'open') throw new Error('the stream is closed');
    this.writes.push(bytes);
  }

  abort() {
    this.status = 'aborted';
    this.dispatchEvent(new Event('close'));
  }

  deliver(data) {
    this.dispatchEvent(Object.assign(new Event('message'), { data }));
  }
}

function openChannel(stream = new RecordingStream()) {
  const channel = new StreamChannel(stream, FRAME_BYTES_MAX);
  const heard = [];
  channel.listen({ onFrame: (frame) => heard.push(frame), onClose: () => heard.push('closed') });
  return { stream, channel, heard };
}

const microtasksDone = () => new Promise(setImmediate);

describe('a stream channel', () => {
  it('delivers the frames that were sent, however the bytes are chunked', async () => {
    const frames = fc.array(
      fc.uint8Array({ minLength: 1, maxLength: FRAME_BYTES_MAX, size: 'max' }),
    );
    const chunkLengths = fc.array(fc.oneof(fc.nat(5), fc.nat(700)), { maxLength: 60, size: 'max' });
    await checkProperty(
      fc.asyncProperty(frames, chunkLengths, fc.boolean(), async (sent, lengths, asOneList) => {
        const sender = openChannel();
        for (const frame of sent) sender.channel.send(frame);
        await microtasksDone();
        const wire = Buffer.concat(sender.stream.writes);
        let offset = 0;
        const chunks = [...lengths, wire.length].map((length) =>
          wire.subarray(offset, (offset += length)),
        );

        const { stream, heard } = openChannel();
        for (const data of asOneList ? [new Uint8ArrayList(...chunks)] : chunks)
          stream.deliver(data);
        assert.deepEqual(heard, sent);
      }),
    );
  });

  it('puts frames that are ready together in one write, each after its length', async () => {
    const { stream, channel } = openChannel();
    channel.send(Uint8Array.of(7));
    channel.send(Uint8Array.of(8, 9));
    await microtasksDone();
    assert.deepEqual(stream.writes, [Uint8Array.of(0, 0, 0, 1, 7, 0, 0, 0, 2, 8, 9)]);
  });

  it('gives each write and each frame memory of its own, so that none keeps more alive than it counts for', async () => {
    const { stream, channel, heard } = openChannel();
    channel.send(Uint8Array.of(1, 2, 3));
    await microtasksDone();
    stream.deliver(stream.writes[0]);
    assert.deepEqual([stream.writes[0].buffer.byteLength, heard[0].buffer.byteLength], [7, 3]);
  });

  it("counts its own queue and the stream's as backlog", async () => {
    const { stream, channel } = openChannel();
    stream.writeBufferLength = 100;
    channel.send(new Uint8Array(6));
    assert.equal(channel.backlogBytes(), 110);
    await microtasksDone();
    assert.equal(channel.backlogBytes(), 100);
  });

  it('takes a frame at the limit, and closes on the length of an empty or a longer one', () => {
    const announce = (length) => Buffer.from(length.toString(16).padStart(8, '0'), 'hex');
    const largest = new Uint8Array(FRAME_BYTES_MAX);
    for (const length of [0, FRAME_BYTES_MAX + 1, 2 ** 32 - 1]) {
      const { stream, heard } = openChannel();
      const good = [announce(FRAME_BYTES_MAX), largest];
      stream.deliver(Buffer.concat([...good, announce(length), ...good]));
      assert.deepEqual(heard, [largest, 'closed']);
      assert.equal(stream.status, 'aborted');
    }
  });

  const endings = {
    'by this end': ({ channel }) => channel.close(),
    'by the other end': ({ stream }) => stream.dispatchEvent(new Event('remoteCloseWrite')),
    'by a reset': ({ stream }) => stream.abort(),
    'under a write': ({ stream }) => (stream.status = 'closed'),
  };
  for (const [how, end] of Object.entries(endings)) {
    it(`says once that it was closed ${how}, and then carries nothing`, async () => {
      const { stream, channel, heard } = openChannel();
      end({ stream, channel });
      channel.send(Uint8Array.of(1));
      await microtasksDone();
      stream.deliver(Uint8Array.of(0, 0, 0, 1, 7));
      assert.deepEqual([heard, stream.writes], [['closed'], []]);
    });
  }

  it('notices a stream that had closed before it listened', async () => {
    const { heard } = openChannel(Object.assign(new RecordingStream(), { status: 'reset' }));
    await microtasksDone();
    assert.deepEqual(heard, ['closed']);
  });
});

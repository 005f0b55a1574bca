/** Yamux, with bounds on what the other end of a connection can make this end hold. */

import type { MessageStream, StreamMuxerFactory } from '@libp2p/interface';
import { endReadsQuietly, joinWrites, skipUnheardEvents } from './lean-libp2p.js';

/** A paused stream holds up to one window, and libp2p aborts it above 4 MiB. */
const WINDOW_BYTES_MAX = 2 * 2 ** 20;
/**
 * An honest party grants no more than a window beyond what it has read, however slow it is, so the
 * rest of a backlog waits in the stream. Twice that leaves room for the framing.
 */
const UNSENT_BYTES_MAX = 2 * WINDOW_BYTES_MAX;

// A Yamux header is a version (1 byte), a type (1), flags (2), a stream id (4) and a length (4).
const HEADER_BYTES = 12;
const TYPE_OFFSET = 1;
const LENGTH_OFFSET = 8;
const DATA_TYPE = 0;

type Yamux = (settings: {
  maxInboundStreams: number;
  maxOutboundStreams: number;
  streamOptions: { maxStreamWindowSize: number };
}) => () => StreamMuxerFactory;

/** Takes `yamux` itself, so that importing this folder does not load libp2p. */
export function boundedMuxer(yamux: Yamux): () => StreamMuxerFactory {
  const streamOptions = { maxStreamWindowSize: WINDOW_BYTES_MAX };
  // A connection carries one stream, which the end that dialled opens.
  const factories = {
    inbound: yamux({ maxInboundStreams: 1, maxOutboundStreams: 0, streamOptions })(),
    outbound: yamux({ maxInboundStreams: 0, maxOutboundStreams: 1, streamOptions })(),
  };
  return () => ({
    ...factories.inbound,
    createStreamMuxer(encrypted) {
      encrypted.maxWriteBufferLength = UNSENT_BYTES_MAX;
      refuseLongFrames(encrypted);
      endReadsQuietly(encrypted);
      skipUnheardEvents(encrypted);
      return factories[encrypted.direction].createStreamMuxer(encrypted);
    },
  });
}

/**
 * Noise empties its buffer into the TCP connection's whenever the socket takes a little, so that
 * needs a bound of its own. Only a connection gater is shown it: this is a hook that denies nobody.
 */
export function boundSocket(socket: MessageStream): false {
  socket.maxWriteBufferLength = UNSENT_BYTES_MAX;
  joinWrites(socket);
  skipUnheardEvents(socket);
  return false;
}

/** Yamux collects a whole Data frame, of up to 4 GiB, before it looks at the window. */
function refuseLongFrames(encrypted: MessageStream): void {
  const header = new Uint8Array(HEADER_BYTES);
  const view = new DataView(header.buffer);
  let filled = 0;
  let bodyBytesLeft = 0;

  encrypted.addEventListener('message', ({ data }) => {
    for (const chunk of data instanceof Uint8Array ? [data] : data) {
      for (let offset = 0; offset < chunk.length;) {
        const skipped = Math.min(bodyBytesLeft, chunk.length - offset);
        bodyBytesLeft -= skipped;
        offset += skipped;
        const part = chunk.subarray(offset, offset + HEADER_BYTES - filled);
        header.set(part, filled);
        offset += part.length;
        filled += part.length;
        if (filled < HEADER_BYTES) continue;
        filled = 0;
        bodyBytesLeft = header[TYPE_OFFSET] === DATA_TYPE ? view.getUint32(LENGTH_OFFSET) : 0;
        if (bodyBytesLeft > WINDOW_BYTES_MAX) {
          encrypted.abort(new Error('a frame is longer than any window'));
          return;
        }
      }
    }
  });
}

/**
 * A caller names a protocol before Noise, perhaps before Yamux, and for its stream. libp2p answers any
 * number of wrong names, at 5 ms a kilobyte and outside every time share. So each step has a few bytes.
 */

import type { MessageStream, Stream, StreamMuxerFactory } from '@libp2p/interface';

/** Our own callers use under a tenth of it. */
const NEGOTIATION_BYTES_MAX = 1024;
/** What opening a stream counts for. */
const STREAM_BYTES = 128;

/** A listener would take bytes that libp2p must buffer between two steps, so they are counted here. */
interface Inlet {
  onData(data: { readonly byteLength: number }): void;
}

const agreed = new WeakSet<MessageStream>();

/** Until {@link endNegotiation}. */
export function limitNegotiation(stream: MessageStream): void {
  const spend = allowanceOf(stream);
  if (spend(stream.readBufferLength)) guard(stream, (bytes) => agreed.has(stream) || spend(bytes));
}

export function endNegotiation(stream: MessageStream): void {
  agreed.add(stream);
}

/** All the streams of a connection share one allowance, until each has its protocol. */
export function withLimitedNegotiation(create: () => StreamMuxerFactory): () => StreamMuxerFactory {
  return () => {
    const factory = create();
    return {
      ...factory,
      createStreamMuxer(encrypted) {
        endNegotiation(encrypted);
        const spend = allowanceOf(encrypted);
        const muxer = factory.createStreamMuxer(encrypted);
        const opener = muxer as unknown as { onRemoteStream(stream: Stream): void };
        const onRemoteStream = opener.onRemoteStream.bind(opener);
        opener.onRemoteStream = (stream) => {
          guard(stream, (bytes) => stream.protocol !== '' || spend(bytes));
          onRemoteStream(stream);
          spend(STREAM_BYTES);
        };
        return muxer;
      },
    };
  };
}

/** Spending past it ends the connection, and returns false. */
function allowanceOf(connection: MessageStream): (bytes: number) => boolean {
  let bytesLeft = NEGOTIATION_BYTES_MAX;
  return (bytes) => {
    bytesLeft -= bytes;
    if (bytesLeft < 0) connection.abort(new Error('the caller names too many protocols'));
    return bytesLeft >= 0;
  };
}

function guard(stream: MessageStream, mayPass: (bytes: number) => boolean): void {
  const inlet = stream as unknown as Inlet;
  const onData = inlet.onData.bind(inlet);
  inlet.onData = (data) => {
    if (mayPass(data.byteLength)) onData(data);
  };
}

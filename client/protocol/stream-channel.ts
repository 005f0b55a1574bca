/** A {@link Channel} over a libp2p stream: each frame follows its length, four bytes big-endian. */

import type { Connection, Stream } from '@libp2p/interface';
import type { Bytes } from '../../crypto/bytes.js';
import type { Channel, ChannelListener } from './ports.js';

/** The libp2p protocol between a client and a node. Its last part is the version of `wire.proto`. */
export const CLIENT_PROTOCOL = '/veridur/client/1';

const LENGTH_BYTES = 4;

/** Drops a connection at once. A graceful close would wait for a party that is frozen. */
export function hangUp(connection: Connection): void {
  try {
    connection.abort(new Error('hung up'));
  } catch (error) {
    // Yamux says goodbye even on a socket that has just closed, which is all that was wanted.
    if ((error as Error).name !== 'StreamStateError') throw error;
  }
}

/** A connection carries one stream. It ends after the stream's own close event, not inside it. */
export function hangUpAfter(stream: Stream, connection: Connection): void {
  stream.addEventListener('close', () => queueMicrotask(() => hangUp(connection)));
}

export class StreamChannel implements Channel {
  readonly #stream: Stream;
  readonly #frameBytesMax: number;
  #listener: ChannelListener | undefined;
  #isClosed = false;

  #outgoing: Bytes[] = [];
  #outgoingBytes = 0;

  readonly #length = new Uint8Array(LENGTH_BYTES);
  /** What is being filled: the length, or the frame that it announced. */
  #incoming: Bytes = this.#length;
  #filled = 0;

  constructor(stream: Stream, frameBytesMax: number) {
    this.#stream = stream;
    this.#frameBytesMax = frameBytesMax;
  }

  listen(listener: ChannelListener): void {
    this.#listener = listener;
    this.#stream.addEventListener('message', ({ data }) => {
      for (const chunk of data instanceof Uint8Array ? [data] : data) this.#receive(chunk);
    });
    this.#stream.addEventListener('close', () => this.close());
    this.#stream.addEventListener('remoteCloseWrite', () => this.close());
    if (this.#stream.status !== 'open') queueMicrotask(() => this.close());
  }

  /** A write costs as much as two signature checks, so frames that are ready together share one. */
  send(frame: Bytes): void {
    if (this.#isClosed) return;
    if (this.#outgoing.length === 0) queueMicrotask(() => this.#flush());
    this.#outgoing.push(frame);
    this.#outgoingBytes += LENGTH_BYTES + frame.length;
  }

  backlogBytes(): number {
    return this.#outgoingBytes + this.#stream.writeBufferLength;
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#stream.abort(new Error('the channel is closed'));
    this.#listener?.onClose();
  }

  #flush(): void {
    const joined = new Uint8Array(this.#outgoingBytes);
    const view = new DataView(joined.buffer);
    let offset = 0;
    for (const frame of this.#outgoing) {
      view.setUint32(offset, frame.length);
      joined.set(frame, offset + LENGTH_BYTES);
      offset += LENGTH_BYTES + frame.length;
    }
    this.#outgoing = [];
    this.#outgoingBytes = 0;
    try {
      this.#stream.send(joined);
    } catch {
      // The stream, or the connection under it, closed since the frames were queued.
      this.close();
    }
  }

  #receive(chunk: Uint8Array): void {
    for (let offset = 0; offset < chunk.length && !this.#isClosed;) {
      const part = chunk.subarray(offset, offset + this.#incoming.length - this.#filled);
      this.#incoming.set(part, this.#filled);
      this.#filled += part.length;
      offset += part.length;
      if (this.#filled === this.#incoming.length) this.#advance();
    }
  }

  #advance(): void {
    const filled = this.#incoming;
    this.#filled = 0;
    if (filled !== this.#length) {
      this.#incoming = this.#length;
      this.#listener?.onFrame(filled);
      return;
    }
    const frameBytes = new DataView(filled.buffer).getUint32(0);
    if (frameBytes === 0 || frameBytes > this.#frameBytesMax) this.close();
    else this.#incoming = new Uint8Array(frameBytes);
  }
}

/** A {@link Channel} over a libp2p stream: each frame follows its length, four bytes big-endian. */

import type { Connection, Stream } from '@libp2p/interface';
import type { Bytes } from '../../crypto/bytes.js';
import { deferWindowUpdates, skipUnheardEvents } from './lean-libp2p.js';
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

/** Decides when a channel may hand over its next frame. */
export interface FrameGate {
  isOpen(): boolean;
  /** Asked only while the gate is shut. Calls `resume` once, later. */
  whenOpen(resume: () => void): void;
  pass(deliver: () => void): void;
}

const ALWAYS_OPEN: FrameGate = {
  isOpen: () => true,
  whenOpen: () => undefined,
  pass: (deliver) => deliver(),
};

export class StreamChannel implements Channel {
  readonly #stream: Stream;
  readonly #frameBytesMax: number;
  readonly #gate: FrameGate;
  #listener: ChannelListener | undefined;
  #isClosed = false;

  #outgoing: Bytes[] = [];
  #outgoingBytes = 0;

  /** The stream is resumed only once this is empty, so it holds at most one window. */
  #unread: Uint8Array[] = [];
  #isWaiting = false;

  readonly #length = new Uint8Array(LENGTH_BYTES);
  readonly #lengthView = new DataView(this.#length.buffer);
  /** What is being filled: the length, or the frame that it announced. */
  #incoming: Bytes = this.#length;
  #filled = 0;

  constructor(stream: Stream, frameBytesMax: number, gate = ALWAYS_OPEN) {
    this.#stream = stream;
    this.#frameBytesMax = frameBytesMax;
    this.#gate = gate;
    deferWindowUpdates(stream);
    skipUnheardEvents(stream);
  }

  listen(listener: ChannelListener): void {
    this.#listener = listener;
    this.#stream.addEventListener('message', ({ data }) => {
      for (const chunk of data instanceof Uint8Array ? [data] : data) this.#unread.push(chunk);
      if (!this.#isWaiting) this.#read();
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
    this.#unread = [];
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

  #read(): void {
    const chunks = this.#unread;
    this.#unread = [];
    for (const [index, chunk] of chunks.entries()) {
      const takenBytes = this.#receive(chunk);
      if (this.#isClosed) return;
      if (takenBytes === chunk.length) continue;
      this.#unread = [chunk.subarray(takenBytes), ...chunks.slice(index + 1)];
      this.#isWaiting = true;
      if (this.#stream.readStatus === 'readable') this.#stream.pause();
      this.#gate.whenOpen(() => this.#resume());
      return;
    }
  }

  #resume(): void {
    this.#isWaiting = false;
    this.#read();
    if (this.#unread.length > 0 || this.#isClosed) return;
    // `resume()` emits what the stream held and then reopens the window, even if a listener paused
    // it again, and the read buffer would overflow. So what it emits is read only afterwards.
    this.#isWaiting = true;
    try {
      this.#stream.resume();
    } catch {
      // The connection under the stream closed while it was paused.
      this.close();
    }
    this.#isWaiting = false;
    this.#read();
  }

  /** Returns how many bytes it took before the gate shut. */
  #receive(chunk: Uint8Array): number {
    let offset = 0;
    while (offset < chunk.length && !this.#isClosed && this.#gate.isOpen()) {
      const part = chunk.subarray(offset, offset + this.#incoming.length - this.#filled);
      this.#incoming.set(part, this.#filled);
      this.#filled += part.length;
      offset += part.length;
      if (this.#filled === this.#incoming.length) this.#advance();
    }
    return offset;
  }

  #advance(): void {
    const filled = this.#incoming;
    this.#filled = 0;
    if (filled !== this.#length) {
      this.#incoming = this.#length;
      this.#gate.pass(() => this.#listener?.onFrame(filled));
      return;
    }
    const frameBytes = this.#lengthView.getUint32(0);
    if (frameBytes === 0 || frameBytes > this.#frameBytesMax) this.close();
    else this.#incoming = new Uint8Array(frameBytes);
  }
}

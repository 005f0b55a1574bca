/** A {@link Channel} between two threads of one process. */

import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { REPLY_BYTES_MAX } from '../../client/protocol/limits.js';
import type { Channel, ChannelListener } from '../../client/protocol/ports.js';
import type { Bytes } from '../../crypto/bytes.js';

/** A port queues without limit, so one whose thread has stopped reading is closed. */
const BACKLOG_BYTES_MAX = 4 * REPLY_BYTES_MAX;

/** It can be posted to another thread, if its port is transferred. */
export interface ChannelEnd {
  readonly port: MessagePort;
  /** Bytes on their way, in memory that both threads share. */
  readonly outgoing: Int32Array;
  readonly incoming: Int32Array;
}

export function createChannelEnds(): [ChannelEnd, ChannelEnd] {
  const { port1, port2 } = new MessageChannel();
  const counter = (): Int32Array =>
    new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  const [there, back] = [counter(), counter()];
  return [
    { port: port1, outgoing: there, incoming: back },
    { port: port2, outgoing: back, incoming: there },
  ];
}

export class PortChannel implements Channel {
  readonly #end: ChannelEnd;
  #isClosed = false;

  constructor(end: ChannelEnd) {
    this.#end = end;
  }

  listen(listener: ChannelListener): void {
    const { port, incoming } = this.#end;
    port.on('message', (frame: Bytes) => {
      Atomics.sub(incoming, 0, frame.length);
      if (!this.#isClosed) listener.onFrame(frame);
    });
    port.once('close', () => {
      this.#isClosed = true;
      listener.onClose();
    });
  }

  send(frame: Bytes): void {
    if (this.#isClosed) return;
    if (this.backlogBytes() + frame.length > BACKLOG_BYTES_MAX) return this.close();
    Atomics.add(this.#end.outgoing, 0, frame.length);
    // A frame may be a view of a larger buffer, all of which would be copied.
    const copy = new Uint8Array(frame);
    this.#end.port.postMessage(copy, [copy.buffer]);
  }

  close(): void {
    this.#isClosed = true;
    this.#end.port.close();
  }

  backlogBytes(): number {
    return Atomics.load(this.#end.outgoing, 0);
  }
}

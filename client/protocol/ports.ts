/** What clients and nodes are handed in place of a clock and sockets, so that both can be faked. */

import type { Bytes } from '../../crypto/bytes.js';

export type Cancel = () => void;

export interface Clock {
  /** Milliseconds since 1970. It may be wrong, and may jump. */
  nowMs(): number;
  /** Milliseconds since some moment. It never jumps. */
  monotonicMs(): number;
  after(delayMs: number, action: () => void): Cancel;
  /** Runs `action` once the events that are ready now have been handled. */
  soon(action: () => void): void;
}

/** An authenticated connection that delivers whole frames, in order, until it closes. */
export interface Channel {
  /** Does nothing once the channel is closed. */
  send(frame: Bytes): void;
  close(): void;
  /** How much has been sent that the other end has not yet made room for. */
  backlogBytes(): number;
}

export interface ChannelListener {
  onFrame(frame: Bytes): void;
  /** Called once, whichever end closed it. */
  onClose(): void;
}

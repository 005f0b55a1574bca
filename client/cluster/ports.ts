/** All that the SDK needs from the world. */

import type { Bytes } from '../../crypto/bytes.js';
import type { Member } from '../protocol/cluster.js';
import type { Channel, ChannelListener, Clock } from '../protocol/ports.js';

export interface Transport {
  /**
   * Connects to the holder of the member's key, as the holder of the client's. The listener hears
   * nothing before the promise resolves. Rejects with a {@link ForeignNodeError} if another answers.
   */
  dial(member: Member, listener: ChannelListener): Promise<Channel>;
  close(): Promise<void>;
}

export class ForeignNodeError extends Error {}

export interface ClientPorts {
  readonly transport: Transport;
  readonly clock: Clock;
  readonly randomBytes: (count: number) => Bytes;
}

/** From 0 up to but not including 1. */
export function randomFraction({ randomBytes }: ClientPorts): number {
  return randomBytes(2).reduce((value, byte) => (value + byte) / 256, 0);
}

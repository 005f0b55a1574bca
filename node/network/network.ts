/** What a node is handed in place of sockets. Every party on it has proved which key it holds. */

import type { Channel, ChannelListener } from '../../client/protocol/ports.js';
import type { Bytes } from '../../crypto/bytes.js';
import type { PublicKey } from '../../crypto/signature.js';

export interface NetworkListener {
  /** Whether frames sent to this member can leave. Every link starts down. */
  onLink(member: number, isUp: boolean): void;
  onPeerFrame(member: number, frame: Bytes): void;
  onClient(key: PublicKey, channel: Channel): ChannelListener;
}

export interface Network {
  start(listener: NetworkListener): Promise<void>;
  /** Drops the frame if the link is down, or if the member is not taking what it is sent. */
  send(member: number, frame: Bytes): void;
  stop(): Promise<void>;
}

/** What a node is handed in place of sockets. Every party on it has proved which key it holds. */

import type { Channel, ChannelListener } from '../../client/protocol/ports.js';
import type { Member } from '../../client/protocol/roster.js';
import type { Bytes } from '../../crypto/bytes.js';
import type { PublicKey } from '../../crypto/signature.js';

export interface NetworkListener {
  /** Whether a new connection of this key gets a client's room and time, or a stranger's. */
  isClient(key: PublicKey): boolean;
  /** Whether frames sent to this peer can leave. Every link starts down. */
  onLink(peer: PublicKey, isUp: boolean): void;
  /** The sender may be a stranger, which has this node among its peers but is not among this node's. */
  onPeerFrame(sender: PublicKey, frame: Bytes): void;
  onClient(key: PublicKey, channel: Channel): ChannelListener;
}

export interface Network {
  /** The nodes to keep links to. It is called before `start` too, and the list may name this node. */
  setPeers(peers: readonly Member[]): void;
  start(listener: NetworkListener): Promise<void>;
  /**
   * Drops the frame if the peer is not taking what it is sent. A stranger, or a peer whose link is down,
   * can be sent only short answers, for as long as its own link to this node lasts.
   */
  send(peer: PublicKey, frame: Bytes): void;
  stop(): Promise<void>;
}

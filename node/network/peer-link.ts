/** The stream on which this node sends to one other member. It is redialled for ever. */

import { publicKeyFromRaw } from '@libp2p/crypto/keys';
import type { Libp2p } from '@libp2p/interface';
import { peerIdFromPublicKey } from '@libp2p/peer-id';
import { multiaddr } from '@multiformats/multiaddr';
import { formatAddress, toMultiaddrText } from '../../client/protocol/address.js';
import type { Member } from '../../client/protocol/roster.js';
import {
  type FrameGate,
  StreamChannel,
  hangUp,
  hangUpAfter,
} from '../../client/protocol/stream-channel.js';
import { type Bytes, toBytes } from '../../crypto/bytes.js';
import type { NetworkListener } from './network.js';

/** Its last part is the version of `broadcast.proto`. */
export const PEER_PROTOCOL = '/veridur/peer/1';
/** Between nodes of which one takes the other for a stranger. It fits the news of who the members are. */
export const STRANGER_FRAME_BYTES_MAX = 2 ** 20;

const DIAL_TIMEOUT_MS = 10_000;
const REDIAL_MS_MIN = 50;
const REDIAL_MS_MAX = 2000;
/** libp2p would buffer without limit for a member that is frozen. It catches up by blocks instead. */
const BACKLOG_BYTES_MAX = 12 * 2 ** 20;

export class PeerLink {
  readonly #libp2p: Libp2p;
  readonly #listener: NetworkListener;
  #peer: Member;
  #channel: StreamChannel | undefined;
  #redialMs = REDIAL_MS_MIN;
  #redialTimer: NodeJS.Timeout | undefined;
  #isStopped = false;

  /** `share` is for all the frames that the peer sends, on any stream. */
  constructor(
    libp2p: Libp2p,
    peer: Member,
    readonly share: FrameGate,
    listener: NetworkListener,
  ) {
    this.#libp2p = libp2p;
    this.#peer = peer;
    this.#listener = listener;
  }

  get isUp(): boolean {
    return this.#channel !== undefined;
  }

  /**
   * For the next dial. A connection that is open has proved its key, and stays: the member may not
   * have moved yet, and if a mistyped address cut it off, there might be no quorum to mend that.
   */
  redirect(peer: Member): void {
    const hasMoved = formatAddress(peer.address) !== formatAddress(this.#peer.address);
    this.#peer = peer;
    if (hasMoved) this.hurry();
  }

  send(frame: Bytes): void {
    if (this.#channel !== undefined && this.#channel.backlogBytes() < BACKLOG_BYTES_MAX)
      this.#channel.send(frame);
  }

  /** The member has just been heard from, so there is no point in waiting out the back-off. */
  hurry(): void {
    this.#redialMs = REDIAL_MS_MIN;
    if (this.#redialTimer !== undefined) this.#redialLater();
  }

  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#redialTimer);
    this.#channel?.close();
  }

  async dial(): Promise<void> {
    this.#redialTimer = undefined;
    const stream = await this.#open().catch(() => undefined);
    if (stream === undefined) {
      this.#redialLater();
      return;
    }
    const { key } = this.#peer;
    const openedMs = performance.now();
    // The other end has a stream of its own for what it sends, unless it cannot dial this node or
    // takes it for a stranger.
    const channel = new StreamChannel(stream, STRANGER_FRAME_BYTES_MAX, this.share);
    if (this.#isStopped) {
      channel.close();
      return;
    }
    this.#channel = channel;
    channel.listen({
      onFrame: (frame) => this.#listener.onPeerFrame(key, frame),
      onClose: () => {
        this.#channel = undefined;
        if (performance.now() - openedMs > REDIAL_MS_MAX) this.#redialMs = REDIAL_MS_MIN;
        this.#listener.onLink(key, false);
        this.#redialLater();
      },
    });
    this.#listener.onLink(key, true);
  }

  async #open(): ReturnType<Libp2p['dialProtocol']> {
    const signal = AbortSignal.timeout(DIAL_TIMEOUT_MS);
    const address = multiaddr(toMultiaddrText(this.#peer.address));
    // Without `force`, libp2p would reuse a connection that the member opened, and may close.
    const connection = await this.#libp2p.dial(address, { signal, force: true });
    try {
      const expected = peerIdFromPublicKey(publicKeyFromRaw(toBytes(this.#peer.key)));
      if (!connection.remotePeer.equals(expected)) throw new Error('another key answered');
      const stream = await connection.newStream(PEER_PROTOCOL, { signal });
      hangUpAfter(stream, connection);
      return stream;
    } catch (error) {
      hangUp(connection);
      throw error;
    }
  }

  #redialLater(): void {
    if (this.#isStopped) return;
    clearTimeout(this.#redialTimer);
    this.#redialTimer = setTimeout(() => void this.dial(), this.#redialMs * (0.5 + Math.random()));
    this.#redialMs = Math.min(2 * this.#redialMs, REDIAL_MS_MAX);
  }
}

/** The stream on which this node sends to one other member. It is redialled for ever. */

import type { Libp2p, PeerId } from '@libp2p/interface';
import { type Multiaddr } from '@multiformats/multiaddr';
import { StreamChannel, hangUp, hangUpAfter } from '../../client/protocol/stream-channel.js';
import type { Bytes } from '../../crypto/bytes.js';

/** Its last part is the version of `broadcast.proto`. */
export const PEER_PROTOCOL = '/veridur/peer/1';

const DIAL_TIMEOUT_MS = 10_000;
const REDIAL_MS_MIN = 50;
const REDIAL_MS_MAX = 2000;
/** libp2p would buffer without limit for a member that is frozen. It catches up by blocks instead. */
const BACKLOG_BYTES_MAX = 12 * 2 ** 20;

export class PeerLink {
  readonly #libp2p: Libp2p;
  readonly #peer: { id: PeerId; address: Multiaddr };
  readonly #onChange: (isUp: boolean) => void;
  #channel: StreamChannel | undefined;
  #redialMs = REDIAL_MS_MIN;
  #redialTimer: NodeJS.Timeout | undefined;
  #isStopped = false;

  constructor(
    libp2p: Libp2p,
    peer: { id: PeerId; address: Multiaddr },
    onChange: (isUp: boolean) => void,
  ) {
    this.#libp2p = libp2p;
    this.#peer = peer;
    this.#onChange = onChange;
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
  }

  async dial(): Promise<void> {
    this.#redialTimer = undefined;
    const stream = await this.#open().catch(() => undefined);
    if (stream === undefined) {
      this.#redialLater();
      return;
    }
    const openedMs = performance.now();
    // The other end has a stream of its own for what it sends, so any frame here closes this one.
    this.#channel = new StreamChannel(stream, 0);
    this.#channel.listen({
      onFrame: () => undefined,
      onClose: () => {
        this.#channel = undefined;
        if (performance.now() - openedMs > REDIAL_MS_MAX) this.#redialMs = REDIAL_MS_MIN;
        this.#onChange(false);
        this.#redialLater();
      },
    });
    this.#onChange(true);
  }

  async #open(): ReturnType<Libp2p['dialProtocol']> {
    const signal = AbortSignal.timeout(DIAL_TIMEOUT_MS);
    // Without `force`, libp2p would reuse a connection that the member opened, and may close.
    const connection = await this.#libp2p.dial(this.#peer.address, { signal, force: true });
    try {
      if (!connection.remotePeer.equals(this.#peer.id)) throw new Error('another key answered');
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

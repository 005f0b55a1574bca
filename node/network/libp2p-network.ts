/** A {@link Network} on libp2p: a link to each peer, and the streams that peers and clients open. */

import type { Connection, Libp2p, Stream } from '@libp2p/interface';
import { MESSAGE_BYTES_MAX } from '../../bft-broadcast/settings.js';
import type { Address } from '../../client/protocol/address.js';
import { invalidInput } from '../../client/protocol/errors.js';
import { REQUEST_BYTES_MAX } from '../../client/protocol/limits.js';
import type { Member } from '../../client/protocol/roster.js';
import {
  CLIENT_PROTOCOL,
  StreamChannel,
  hangUp,
  hangUpAfter,
} from '../../client/protocol/stream-channel.js';
import { type Bytes, toHex } from '../../crypto/bytes.js';
import { type PublicKey, createSigner } from '../../crypto/signature.js';
import type { Log } from '../log.js';
import { ADMISSION_LIMITS, Admission, type AdmissionLimits, type Caller } from './admission.js';
import { createStack, keyOf } from './libp2p-stack.js';
import { explainLibp2pListenFailure, listenAddressOf } from './listen-address.js';
import type { Network, NetworkListener } from './network.js';
import { PEER_PROTOCOL, PeerLink, STRANGER_FRAME_BYTES_MAX } from './peer-link.js';
import { Shares } from './shares.js';

/** A stranger that leaves more than this unread gets no further answers. */
const STRANGER_BACKLOG_BYTES = 2 ** 16;

export interface NetworkOptions {
  readonly seed: Bytes;
  /** By default it follows from the node's own address among the peers. */
  readonly listen?: Address;
  /** Whether browsers may call there too. By default they may. */
  readonly takesWebSockets?: boolean;
  readonly log: Log;
}

export class Libp2pNetwork implements Network {
  /** Where it listens. Unless it was given one, that is known once it has started. */
  address: Address | undefined;
  readonly #options: NetworkOptions;
  readonly #self: PublicKey;
  readonly #admission: Admission;
  /** For handling frames, and for the decrypting and Yamux that bring them. */
  readonly #shares: Record<'frames' | 'intake', Shares>;
  #peers = new Map<PublicKey, Member>();
  readonly #links = new Map<PublicKey, PeerLink>();
  /** By sender, the peer stream that it has opened. */
  readonly #incoming = new Map<PublicKey, StreamChannel>();
  #running: { libp2p: Libp2p; listener: NetworkListener } | undefined;
  #isStopped = false;

  constructor(options: NetworkOptions, limits: AdmissionLimits = ADMISSION_LIMITS) {
    this.address = options.listen;
    this.#options = options;
    this.#self = createSigner(options.seed).publicKey;
    this.#admission = new Admission((key) => this.#callerOf(key), limits);
    this.#shares = { frames: new Shares(limits), intake: new Shares(limits) };
  }

  setPeers(peers: readonly Member[]): void {
    this.#peers = new Map(peers.map((peer) => [peer.key, peer]));
    for (const peer of this.#relink()) void peer.dial();
  }

  async start(listener: NetworkListener): Promise<void> {
    const address = (this.address ??= this.#ownAddress());
    const { seed, takesWebSockets = true } = this.#options;
    const libp2p = await createStack({
      seed,
      address,
      takesWebSockets,
      admission: this.#admission,
      shareOf: (key) => this.#shares.intake.of(this.#callerOf(key), key),
    });
    this.#running = { libp2p, listener };
    // libp2p records each key that opens a stream, and drops old records only when it reads them.
    libp2p.addEventListener('peer:update', ({ detail: { peer } }) => {
      const key = keyOf(peer.id);
      if (key === undefined || !this.#links.has(key)) void libp2p.peerStore.delete(peer.id);
    });
    const links = this.#relink();

    const oneStream = { maxInboundStreams: 1 };
    await libp2p.handle(
      PEER_PROTOCOL,
      (stream, connection) => this.#acceptPeer(stream, connection, listener),
      oneStream,
    );
    await libp2p.handle(
      CLIENT_PROTOCOL,
      (stream, connection) => this.#acceptClient(stream, connection, listener),
      oneStream,
    );
    try {
      await libp2p.start();
    } catch (error) {
      throw explainLibp2pListenFailure(address, error);
    }
    for (const link of links) void link.dial();
  }

  send(peer: PublicKey, frame: Bytes): void {
    const link = this.#links.get(peer);
    if (link?.isUp) return link.send(frame);
    // A member that is not at its new address learns of that address this way, or not at all.
    if (frame.length > STRANGER_FRAME_BYTES_MAX) return;
    const incoming = this.#incoming.get(peer);
    if (incoming && incoming.backlogBytes() < STRANGER_BACKLOG_BYTES) incoming.send(frame);
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    for (const link of this.#links.values()) link.stop();
    for (const connection of this.#running?.libp2p.getConnections() ?? []) hangUp(connection);
    await this.#running?.libp2p.stop();
  }

  #ownAddress(): Address {
    const member = this.#peers.get(this.#self);
    if (member !== undefined) return listenAddressOf(member.address);
    throw invalidInput(
      `no member has this node's key, ${toHex(this.#self)}; if it is to become one, say where it listens with --listen HOST:PORT`,
    );
  }

  /**
   * Returns the new links. A node that has become a peer, or a stranger, loses its connection, so
   * that its next one gets the right bounds.
   */
  #relink(): PeerLink[] {
    if (this.#running === undefined || this.#isStopped) return [];
    const { libp2p, listener } = this.#running;
    const { log } = this.#options;
    for (const [key, link] of this.#links) {
      const peer = this.#peers.get(key);
      if (peer !== undefined) {
        link.redirect(peer);
        continue;
      }
      this.#links.delete(key);
      link.stop();
      this.#incoming.get(key)?.close();
    }
    const added = [...this.#peers.values()].filter(
      ({ key }) => key !== this.#self && !this.#links.has(key),
    );
    return added.map((peer) => {
      const share = this.#shares.frames.of('peer', peer.key);
      const link = new PeerLink(peer, share, { libp2p, listener, log });
      this.#links.set(peer.key, link);
      this.#incoming.get(peer.key)?.close();
      return link;
    });
  }

  #acceptPeer(stream: Stream, connection: Connection, listener: NetworkListener): void {
    const key = keyOf(connection.remotePeer);
    const caller = this.#callerOf(key);
    if (key === undefined || caller === 'client') return hangUp(connection);
    this.#admission.onStream(connection, 'peer');
    const frameBytesMax = caller === 'peer' ? MESSAGE_BYTES_MAX : STRANGER_FRAME_BYTES_MAX;
    const share = this.#shares.frames.of(caller, key);
    const channel = new StreamChannel(stream, frameBytesMax, share);
    this.#incoming.get(key)?.close();
    this.#incoming.set(key, channel);
    channel.listen({
      onFrame: (frame) => listener.onPeerFrame(key, frame),
      onClose: () => void this.#incoming.delete(key),
    });
    hangUpAfter(stream, connection);
    this.#links.get(key)?.hurry();
  }

  /** A member comes here for another partition's mail. It is then a client like any other. */
  #acceptClient(stream: Stream, connection: Connection, listener: NetworkListener): void {
    const key = keyOf(connection.remotePeer);
    if (key === undefined) return hangUp(connection);
    this.#admission.onStream(connection, 'client');
    hangUpAfter(stream, connection);
    const isStranger = this.#callerOf(key) === 'stranger';
    const share = this.#shares.frames.of(isStranger ? 'stranger' : 'client', key);
    const channel = new StreamChannel(stream, REQUEST_BYTES_MAX, share);
    channel.listen(listener.onClient(key, channel));
  }

  #callerOf(key: PublicKey | undefined): Caller {
    if (key === undefined) return 'stranger';
    if (this.#links.has(key)) return 'peer';
    return this.#running?.listener.isClient(key) ? 'client' : 'stranger';
  }
}

/** A {@link Network} on libp2p: TCP or WebSockets, Noise and Yamux, with the member's key as its identity. */

import '../../client/protocol/with-resolvers.js';
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys';
import type {
  AbortOptions,
  Connection,
  Libp2p,
  MessageStream,
  MultiaddrConnection,
  PeerId,
  Stream,
} from '@libp2p/interface';
import { noise } from '@libp2p/noise';
import { tcp } from '@libp2p/tcp';
import { yamux } from '@libp2p/yamux';
import { createLibp2p } from 'libp2p';
import { LRUCache } from 'lru-cache';
import { MESSAGE_BYTES_MAX } from '../../bft-broadcast/settings.js';
import { type Address, formatAddress, toMultiaddrText } from '../../client/protocol/address.js';
import { boundSocket, boundedMuxer } from '../../client/protocol/bounded-muxer.js';
import { type VeridurError, invalidInput } from '../../client/protocol/errors.js';
import { withFastCipher } from '../../client/protocol/lean-libp2p.js';
import { REQUEST_BYTES_MAX } from '../../client/protocol/limits.js';
import type { Member } from '../../client/protocol/roster.js';
import {
  CLIENT_PROTOCOL,
  type FrameGate,
  StreamChannel,
  hangUp,
  hangUpAfter,
} from '../../client/protocol/stream-channel.js';
import { type Bytes, toByteString, toHex } from '../../crypto/bytes.js';
import { type PublicKey, createSigner } from '../../crypto/signature.js';
import { ADMISSION_LIMITS, Admission, type AdmissionLimits, type Caller } from './admission.js';
import { withHeartbeat } from './heartbeat.js';
import { listenAddressOf } from './listen-address.js';
import { endNegotiation, limitNegotiation, withLimitedNegotiation } from './negotiation.js';
import type { Network, NetworkListener } from './network.js';
import { PEER_PROTOCOL, PeerLink, STRANGER_FRAME_BYTES_MAX } from './peer-link.js';
import { TimeShare } from './time-share.js';
import { socketUnder, webSocketLayer } from './web-socket.js';

/** What each client's key may spend in a pass of the event loop. */
const TURN_MS = 5;
/** More, since a member's frames carry every key's work, and a node that falls behind blames its leader. */
const MEMBER_TURN_MS = 20;
/** For all clients together, so that members are heard in each pass however many keys are busy. */
const CLIENTS_TURN_MS = 20;
/** Strangers get a twentieth of the node's time, even when nobody else wants the rest. */
const STRANGERS_TERMS = { turnMs: TURN_MS, turnEveryMs: 100 };
/** A stranger that leaves more than this unread gets no further answers. */
const STRANGER_BACKLOG_BYTES = 2 ** 16;

export class Libp2pNetwork implements Network {
  /** Where it listens. Unless it was given one, that is known once it has started. */
  address: Address | undefined;
  /** Whether browsers may call. It is read at the start. */
  takesWebSockets = true;
  readonly #seed: Bytes;
  readonly #self: PublicKey;
  readonly #handshakeMs: number;
  readonly #admission: Admission;
  #peers = new Map<PublicKey, Member>();
  readonly #links = new Map<PublicKey, PeerLink>();
  readonly #incoming = new Map<PublicKey, StreamChannel>();
  readonly #clientShares: LRUCache<PublicKey, TimeShare>;
  readonly #strangersShare = new TimeShare(STRANGERS_TERMS);
  #running: { libp2p: Libp2p; listener: NetworkListener } | undefined;
  #isStopped = false;

  constructor(seed: Bytes, address?: Address, limits: AdmissionLimits = ADMISSION_LIMITS) {
    this.address = address;
    this.#seed = seed;
    this.#self = createSigner(seed).publicKey;
    this.#handshakeMs = limits.handshakeMs;
    this.#admission = new Admission((key) => this.#callerOf(key), limits);
    const within = new TimeShare({ turnMs: CLIENTS_TURN_MS });
    this.#clientShares = new LRUCache({
      max: 2 * limits.clientConnectionsMax,
      memoMethod: () => new TimeShare({ turnMs: TURN_MS, within }),
    });
  }

  setPeers(peers: readonly Member[]): void {
    this.#peers = new Map(peers.map((peer) => [peer.key, peer]));
    for (const peer of this.#relink()) void peer.dial();
  }

  async start(listener: NetworkListener): Promise<void> {
    const address = (this.address ??= this.#ownAddress());
    const libp2p = await createLibp2p({
      start: false,
      privateKey: await generateKeyPairFromSeed('Ed25519', this.#seed),
      addresses: { listen: [toMultiaddrText(address)] },
      transports: [tcp()],
      connectionProtector: () => ({ protect: (socket, options) => this.#layerOn(socket, options) }),
      connectionEncrypters: [pacedNoise(this.#admission)],
      streamMuxers: [withLimitedNegotiation(boundedMuxer(withHeartbeat(yamux)))],
      connectionGater: {
        denyInboundConnection: (socket) => {
          this.#admission.onHandshakeStart(socket);
          return boundSocket(socket);
        },
        denyInboundUpgradedConnection: (remotePeer, socket) => {
          this.#admission.onHandshakeEnd(socket, keyOf({ remotePeer }));
          return false;
        },
        denyOutboundEncryptedConnection: (_peer, socket) => boundSocket(socket),
      },
      // It would drop a connection after one late ping, which a busy event loop can cause.
      connectionMonitor: { enabled: false },
      connectionManager: {
        // At its own limits libp2p refuses members too, so admission keeps these three instead.
        maxConnections: Number.MAX_SAFE_INTEGER,
        maxIncomingPendingConnections: Number.MAX_SAFE_INTEGER,
        inboundConnectionThreshold: Number.MAX_SAFE_INTEGER,
        inboundUpgradeTimeout: this.#handshakeMs,
      },
    });
    this.#running = { libp2p, listener };
    libp2p.addEventListener('connection:open', ({ detail: connection }) =>
      this.#admission.onConnection(connection, keyOf(connection)),
    );
    // libp2p records each key that opens a stream, and drops old records only when it reads them.
    libp2p.addEventListener('peer:update', ({ detail: { peer } }) => {
      const key = keyOf({ remotePeer: peer.id });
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
      throw explainListenFailure(address, error);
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

  async #layerOn(socket: MessageStream, options?: AbortOptions): Promise<MessageStream> {
    const stream = this.takesWebSockets ? await webSocketLayer.protect(socket, options) : socket;
    if (socket.direction === 'inbound') limitNegotiation(stream);
    return stream;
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
      const link = new PeerLink(libp2p, peer, new TimeShare({ turnMs: MEMBER_TURN_MS }), listener);
      this.#links.set(peer.key, link);
      this.#incoming.get(peer.key)?.close();
      return link;
    });
  }

  #acceptPeer(stream: Stream, connection: Connection, listener: NetworkListener): void {
    const key = keyOf(connection);
    const caller = this.#callerOf(key);
    if (key === undefined || caller === 'client') return hangUp(connection);
    this.#admission.onStream(connection);
    const frameBytesMax = caller === 'peer' ? MESSAGE_BYTES_MAX : STRANGER_FRAME_BYTES_MAX;
    const channel = new StreamChannel(stream, frameBytesMax, this.#shareOf(key));
    this.#incoming.get(key)?.close();
    this.#incoming.set(key, channel);
    channel.listen({
      onFrame: (frame) => listener.onPeerFrame(key, frame),
      onClose: () => void this.#incoming.delete(key),
    });
    hangUpAfter(stream, connection);
    this.#links.get(key)?.hurry();
  }

  #acceptClient(stream: Stream, connection: Connection, listener: NetworkListener): void {
    this.#admission.onStream(connection);
    hangUpAfter(stream, connection);
    const key = keyOf(connection);
    const channel = new StreamChannel(stream, REQUEST_BYTES_MAX, this.#shareOf(key));
    if (key === undefined) channel.close();
    else channel.listen(listener.onClient(key, channel));
  }

  #callerOf(key: PublicKey | undefined): Caller {
    if (key === undefined) return 'stranger';
    if (this.#links.has(key)) return 'peer';
    return this.#running?.listener.isClient(key) ? 'client' : 'stranger';
  }

  #shareOf(key: PublicKey | undefined): FrameGate {
    if (key === undefined || this.#callerOf(key) === 'stranger') return this.#strangersShare;
    return this.#links.get(key)?.share ?? this.#clientShares.memo(key);
  }
}

/** Noise, whose incoming handshakes wait for their turn. */
function pacedNoise(admission: Admission): ReturnType<typeof noise> {
  return (components) => {
    const encrypter = withFastCipher(noise()(components));
    const secureInbound = encrypter.secureInbound.bind(encrypter);
    encrypter.secureInbound = async (stream, options) => {
      endNegotiation(stream);
      await admission.awaitTurn(socketUnder(stream) as MultiaddrConnection, stream);
      const secured = await secureInbound(stream, options);
      if (secured.streamMuxer === undefined) limitNegotiation(secured.connection);
      return secured;
    };
    return encrypter;
  };
}

/** The key that Noise authenticated. libp2p lets any peer open any protocol. */
function keyOf({ remotePeer }: { remotePeer: PeerId }): PublicKey | undefined {
  return remotePeer.type === 'Ed25519' ? toByteString(remotePeer.publicKey.raw) : undefined;
}

/** libp2p gives the cause only as text, with its stack. */
function explainListenFailure(address: Address, error: unknown): VeridurError {
  const code = /\bE[A-Z]{4,}\b/.exec(String(error))?.[0] ?? 'unknown error';
  const where = formatAddress(address);
  return code === 'EADDRINUSE'
    ? invalidInput(
        `the port of ${where} is in use; stop the program that has it, or choose another port`,
        error,
      )
    : invalidInput(
        `cannot listen on ${where} (${code}); give an address of this machine with --listen`,
        error,
      );
}

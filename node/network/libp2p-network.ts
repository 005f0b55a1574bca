/** A {@link Network} on libp2p: TCP, Noise and Yamux, with the member's key as its identity. */

import '../../client/protocol/with-resolvers.js';
import { generateKeyPairFromSeed, publicKeyFromRaw } from '@libp2p/crypto/keys';
import type { Connection, Libp2p, MultiaddrConnection, PeerId, Stream } from '@libp2p/interface';
import { noise } from '@libp2p/noise';
import { peerIdFromPublicKey } from '@libp2p/peer-id';
import { tcp } from '@libp2p/tcp';
import { yamux } from '@libp2p/yamux';
import { multiaddr } from '@multiformats/multiaddr';
import { createLibp2p } from 'libp2p';
import { MESSAGE_BYTES_MAX } from '../../bft-broadcast/settings.js';
import { type Address, formatAddress, toMultiaddrText } from '../../client/protocol/address.js';
import { boundSocket, boundedMuxer } from '../../client/protocol/bounded-muxer.js';
import type { Cluster } from '../../client/protocol/cluster.js';
import { type VeridurError, invalidInput } from '../../client/protocol/errors.js';
import { REQUEST_BYTES_MAX } from '../../client/protocol/limits.js';
import {
  CLIENT_PROTOCOL,
  StreamChannel,
  hangUp,
  hangUpAfter,
} from '../../client/protocol/stream-channel.js';
import { type Bytes, toBytes, toByteString } from '../../crypto/bytes.js';
import type { PublicKey } from '../../crypto/signature.js';
import { ADMISSION_LIMITS, Admission, type AdmissionLimits } from './admission.js';
import { withHeartbeat } from './heartbeat.js';
import type { Network, NetworkListener } from './network.js';
import { PEER_PROTOCOL, PeerLink } from './peer-link.js';
import { TimeShare } from './time-share.js';

/** What each listed key may spend in a pass of the event loop. */
const TURN_MS = 5;
/** More, since a member's frames carry every key's work, and a node that falls behind blames its leader. */
const MEMBER_TURN_MS = 20;
/** For all clients together, so that members are heard in each pass however many keys are busy. */
const CLIENTS_TURN_MS = 20;
/** Strangers get a twentieth of the node's time, even when nobody else wants the rest. */
const STRANGERS_TERMS = { turnMs: TURN_MS, turnEveryMs: 100 };

export class Libp2pNetwork implements Network {
  readonly #cluster: Cluster;
  readonly #seed: Bytes;
  readonly #address: Address;
  readonly #handshakeMs: number;
  readonly #admission: Admission;
  readonly #links = new Map<number, PeerLink>();
  readonly #incoming = new Map<number, StreamChannel>();
  readonly #shares = new Map<PublicKey | undefined, TimeShare>();
  readonly #strangersShare = new TimeShare(STRANGERS_TERMS);
  #libp2p: Libp2p | undefined;

  constructor(
    cluster: Cluster,
    seed: Bytes,
    address: Address,
    limits: AdmissionLimits = ADMISSION_LIMITS,
  ) {
    this.#cluster = cluster;
    this.#seed = seed;
    this.#address = address;
    this.#handshakeMs = limits.handshakeMs;
    this.#admission = new Admission(cluster, limits);
    const within = new TimeShare({ turnMs: CLIENTS_TURN_MS });
    for (const key of cluster.clients)
      this.#shares.set(key, new TimeShare({ turnMs: TURN_MS, within }));
    for (const { key } of cluster.members)
      this.#shares.set(key, new TimeShare({ turnMs: MEMBER_TURN_MS }));
  }

  async start(listener: NetworkListener): Promise<void> {
    const libp2p = await createLibp2p({
      start: false,
      privateKey: await generateKeyPairFromSeed('Ed25519', this.#seed),
      addresses: { listen: [toMultiaddrText(this.#address)] },
      transports: [tcp()],
      connectionEncrypters: [pacedNoise(this.#admission)],
      streamMuxers: [boundedMuxer(withHeartbeat(yamux))],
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
    this.#libp2p = libp2p;
    libp2p.addEventListener('connection:open', ({ detail: connection }) =>
      this.#admission.onConnection(connection, keyOf(connection)),
    );
    // libp2p records each key that opens a stream, and drops old records only when it reads them.
    libp2p.addEventListener('peer:update', ({ detail: { peer } }) => {
      if (!this.#shares.has(keyOf({ remotePeer: peer.id }))) void libp2p.peerStore.delete(peer.id);
    });
    this.#cluster.members.forEach(({ key, address }, member) => {
      const id = peerIdFromPublicKey(publicKeyFromRaw(toBytes(key)));
      if (id.equals(libp2p.peerId)) return;
      const peer = { id, address: multiaddr(toMultiaddrText(address)) };
      this.#links.set(member, new PeerLink(libp2p, peer, (isUp) => listener.onLink(member, isUp)));
    });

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
      throw explainListenFailure(this.#address, error);
    }
    for (const link of this.#links.values()) void link.dial();
  }

  send(member: number, frame: Bytes): void {
    this.#links.get(member)?.send(frame);
  }

  async stop(): Promise<void> {
    for (const link of this.#links.values()) link.stop();
    for (const connection of this.#libp2p?.getConnections() ?? []) hangUp(connection);
    await this.#libp2p?.stop();
  }

  #acceptPeer(stream: Stream, connection: Connection, listener: NetworkListener): void {
    const key = keyOf(connection);
    const member = this.#cluster.members.findIndex((each) => each.key === key);
    const link = this.#links.get(member);
    if (link === undefined) {
      hangUp(connection);
      return;
    }
    this.#admission.onStream(connection);
    const channel = new StreamChannel(stream, MESSAGE_BYTES_MAX, this.#shareOf(key));
    this.#incoming.get(member)?.close();
    this.#incoming.set(member, channel);
    channel.listen({
      onFrame: (frame) => listener.onPeerFrame(member, frame),
      onClose: () => undefined,
    });
    hangUpAfter(stream, connection);
    link.hurry();
  }

  #acceptClient(stream: Stream, connection: Connection, listener: NetworkListener): void {
    this.#admission.onStream(connection);
    hangUpAfter(stream, connection);
    const key = keyOf(connection);
    const channel = new StreamChannel(stream, REQUEST_BYTES_MAX, this.#shareOf(key));
    if (key === undefined) channel.close();
    else channel.listen(listener.onClient(key, channel));
  }

  #shareOf(key: PublicKey | undefined): TimeShare {
    return this.#shares.get(key) ?? this.#strangersShare;
  }
}

/** Noise, whose incoming handshakes wait for their turn. */
function pacedNoise(admission: Admission): ReturnType<typeof noise> {
  return (components) => {
    const encrypter = noise()(components);
    const secureInbound = encrypter.secureInbound.bind(encrypter);
    encrypter.secureInbound = async (socket, options) => {
      await admission.awaitTurn(socket as MultiaddrConnection);
      return secureInbound(socket, options);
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

/** The client's connections: TCP, Noise and Yamux, with the client's key as its identity. */

import '../protocol/with-resolvers.js';
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys';
import { noise } from '@libp2p/noise';
import { tcp } from '@libp2p/tcp';
import { yamux } from '@libp2p/yamux';
import { multiaddr } from '@multiformats/multiaddr';
import { createLibp2p } from 'libp2p';
import { type Bytes, toByteString } from '../../crypto/bytes.js';
import { toMultiaddrText } from '../protocol/address.js';
import { boundSocket, boundedMuxer } from '../protocol/bounded-muxer.js';
import { withFastCipher } from '../protocol/lean-libp2p.js';
import { REPLY_BYTES_MAX } from '../protocol/limits.js';
import { CLIENT_PROTOCOL, StreamChannel, hangUp, hangUpAfter } from '../protocol/stream-channel.js';
import type { Transport } from './ports.js';

const DIAL_TIMEOUT_MS = 10_000;

export async function createLibp2pTransport(seed: Bytes): Promise<Transport> {
  const libp2p = await createLibp2p({
    privateKey: await generateKeyPairFromSeed('Ed25519', seed),
    transports: [tcp()],
    connectionEncrypters: [(components) => withFastCipher(noise()(components))],
    streamMuxers: [boundedMuxer(yamux)],
    connectionGater: { denyOutboundEncryptedConnection: (_peer, socket) => boundSocket(socket) },
    // It would drop a connection after one late ping, which a busy event loop can cause.
    connectionMonitor: { enabled: false },
  });

  return {
    async dial(member, listener) {
      const signal = AbortSignal.timeout(DIAL_TIMEOUT_MS);
      const address = multiaddr(toMultiaddrText(member.address));
      const connection = await libp2p.dial(address, { signal, force: true });
      try {
        const { remotePeer } = connection;
        if (remotePeer.type !== 'Ed25519') throw new Error('no node has such a key');
        const stream = await connection.newStream(CLIENT_PROTOCOL, { signal });
        hangUpAfter(stream, connection);
        const channel = new StreamChannel(stream, REPLY_BYTES_MAX);
        setImmediate(() => channel.listen(listener));
        return { channel, key: toByteString(remotePeer.publicKey.raw) };
      } catch (error) {
        hangUp(connection);
        throw error;
      }
    },
    async close() {
      for (const connection of libp2p.getConnections()) hangUp(connection);
      await libp2p.stop();
    },
  };
}

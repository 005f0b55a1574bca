/** The least that a command could do: it imports libp2p, dials the address that it is given, and exits. */

import '../../client/protocol/with-resolvers.js';
import { noise } from '@libp2p/noise';
import { tcp } from '@libp2p/tcp';
import { yamux } from '@libp2p/yamux';
import { multiaddr } from '@multiformats/multiaddr';
import { createLibp2p } from 'libp2p';

const libp2p = await createLibp2p({
  transports: [tcp()],
  connectionEncrypters: [noise()],
  streamMuxers: [yamux()],
});
await libp2p.dial(multiaddr(process.argv[2]));
process.exit(0);

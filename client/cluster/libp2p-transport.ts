/** The client's connections in Node, which are TCP. */

import '../protocol/with-resolvers.js';
import { tcp } from '@libp2p/tcp';
import type { Bytes } from '../../crypto/bytes.js';
import { toMultiaddrText } from '../protocol/address.js';
import { systemClock } from '../system-clock.js';
import { type Sockets, createDialler } from './libp2p-dialler.js';
import type { Transport } from './ports.js';

export function createLibp2pTransport(seed: Bytes): Promise<Transport> {
  const sockets: Sockets = {
    transports: [tcp()],
    multiaddrOf: ({ address }) => toMultiaddrText(address),
  };
  return createDialler(seed, sockets, systemClock);
}

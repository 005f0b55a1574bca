/** The client's connections in a browser, which are WebSockets. */

import '../protocol/with-resolvers.js';
import type {
  MultiaddrConnection,
  Transport as Libp2pTransport,
  Upgrader,
} from '@libp2p/interface';
import { webSockets } from '@libp2p/websockets';
import type { Multiaddr } from '@multiformats/multiaddr';
import type { Bytes } from '../../crypto/bytes.js';
import { type Sockets, createDialler } from '../cluster/libp2p-dialler.js';
import type { Transport } from '../cluster/ports.js';
import type { ClusterFile } from '../protocol/cluster.js';
import { WEB_SOCKET_MESSAGE_BYTES_MAX } from '../protocol/limits.js';
import { webSocketUrlOf } from '../protocol/web-socket-url.js';
import { browserClock } from './clock.js';

/** No option reaches these. */
interface TransportInternals {
  _connect(address: Multiaddr, options: { signal: AbortSignal }): Promise<WebSocket>;
}
interface SocketInternals {
  readonly websocket: WebSocket;
  maxMessageSize: number;
  sendReset(): void;
}

export function createWebSocketTransport(seed: Bytes, file: ClusterFile): Promise<Transport> {
  // libp2p dials no address that has a path, as a proxy's may. So it is given a name for each URL.
  const urls: string[] = [];
  const sockets: Sockets = {
    multiaddrOf(member, partition) {
      const url = webSocketUrlOf(file, member, partition);
      if (!urls.includes(url)) urls.push(url);
      return `/dns/${urls.indexOf(url)}.invalid/ws`;
    },
    transports: [
      (components) => {
        const transport = closingItsSockets(webSockets()(components));
        (transport as unknown as TransportInternals)._connect = (address, { signal }) =>
          open(urls[parseInt(address.getComponents()[0]?.value ?? '')] ?? '', signal);
        return transport;
      },
    ],
  };
  return createDialler(seed, sockets, browserClock);
}

/** Unlike libp2p's own, it closes a socket that it gives up on: each one left delays the browser's next. */
function open(url: string, signal: AbortSignal): Promise<WebSocket> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const websocket = new WebSocket(url);
    websocket.binaryType = 'arraybuffer';
    const giveUp = (): void => websocket.close();
    signal.addEventListener('abort', giveUp);
    websocket.addEventListener('close', () => reject(new Error(`cannot reach ${url}`)));
    websocket.addEventListener('open', () => {
      signal.removeEventListener('abort', giveUp);
      resolve(websocket);
    });
  });
}

/** libp2p leaves a socket open if its handshake fails, and hangs up with a code that browsers refuse. */
function closingItsSockets(transport: Libp2pTransport): Libp2pTransport {
  const dial = transport.dial.bind(transport);
  transport.dial = async (address, options) => {
    let opened: MultiaddrConnection | undefined;
    const upgradeOutbound = (
      socket: MultiaddrConnection,
    ): ReturnType<Upgrader['upgradeOutbound']> => {
      const internals = (opened = socket) as unknown as SocketInternals;
      internals.sendReset = () => internals.websocket.close();
      internals.maxMessageSize = WEB_SOCKET_MESSAGE_BYTES_MAX;
      return options.upgrader.upgradeOutbound(socket, options);
    };
    try {
      return await dial(address, {
        ...options,
        upgrader: { ...options.upgrader, upgradeOutbound },
      });
    } catch (error) {
      opened?.abort(error as Error);
      throw error;
    }
  };
  return transport;
}

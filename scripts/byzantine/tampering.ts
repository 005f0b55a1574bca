/** A Byzantine node is an honest one whose traffic passes through one of these. */

import type { Cluster } from '../../client/protocol/cluster.js';
import type { Channel, Clock } from '../../client/protocol/ports.js';
import type { Bytes } from '../../crypto/bytes.js';
import type { PublicKey, Signer } from '../../crypto/signature.js';
import type { Network } from '../../node/network/network.js';

export interface Villain {
  readonly cluster: Cluster;
  readonly signer: Signer;
  /** The other Byzantine nodes, who sign whatever it asks. */
  readonly accomplices: readonly Signer[];
  readonly clock: Clock;
  readonly randomBytes: (count: number) => Bytes;
  /** Hears of each misdeed as it is done. */
  readonly report: (deed: string) => void;
}

/** Gets a frame, and passes on whatever it likes, whenever it likes. */
export type Filter = (frame: Bytes, pass: (frame: Bytes) => void) => void;

export interface Tampering {
  readonly toPeer?: (peer: PublicKey) => Filter;
  readonly fromPeer?: (peer: PublicKey) => Filter;
  /** Called for each connection. `reply` sends straight to the client. */
  readonly withClient?: (reply: (frame: Bytes) => void) => {
    toClient?: Filter;
    fromClient?: Filter;
  };
}

const untouched: Filter = (frame, pass) => pass(frame);

export function tamperWith(network: Network, { toPeer, fromPeer, withClient }: Tampering): Network {
  return {
    setPeers: (peers) => network.setPeers(peers),
    start: (listener) =>
      network.start({
        isClient: (key) => listener.isClient(key),
        onLink: (peer, isUp) => listener.onLink(peer, isUp),
        onPeerFrame: (peer, frame) =>
          (fromPeer?.(peer) ?? untouched)(frame, (passed) => listener.onPeerFrame(peer, passed)),
        onClient(key, channel) {
          const reply = (frame: Bytes): void => channel.send(frame);
          const { toClient = untouched, fromClient = untouched } = withClient?.(reply) ?? {};
          const tampered: Channel = {
            send: (frame) => toClient(frame, reply),
            close: () => channel.close(),
            backlogBytes: () => channel.backlogBytes(),
          };
          const honest = listener.onClient(key, tampered);
          return {
            onFrame: (frame) => fromClient(frame, (passed) => honest.onFrame(passed)),
            onClose: () => honest.onClose(),
          };
        },
      }),
    send: (peer, frame) =>
      (toPeer?.(peer) ?? untouched)(frame, (passed) => network.send(peer, passed)),
    stop: () => network.stop(),
  };
}

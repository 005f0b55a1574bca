/**
 * How a partition reaches the others that its own node runs. libp2p will not dial its own key, and
 * between threads there is nothing to encrypt. What comes this way is verified like any other reply.
 */

import type { Transport } from '../../client/cluster/ports.js';
import type { PublicKey } from '../../crypto/signature.js';
import type { Network, NetworkListener } from '../../node/network/network.js';
import { type ChannelEnd, PortChannel, createChannelEnds } from './port-channel.js';

export class Siblings {
  readonly #self: PublicKey;
  readonly #call: (partition: number, end: ChannelEnd) => void;
  readonly #callers = new Set<PortChannel>();
  #listener: NetworkListener | undefined;

  /** `call` has that partition's `Siblings` accept the end, or else closes its port. */
  constructor(self: PublicKey, call: (partition: number, end: ChannelEnd) => void) {
    this.#self = self;
    this.#call = call;
  }

  /** `sockets` leads to every other node. */
  transportOver(sockets: Transport): Transport {
    return {
      dial: (member, listener, partition) => {
        if (member.key !== this.#self) return sockets.dial(member, listener, partition);
        const [near, far] = createChannelEnds();
        const channel = new PortChannel(near);
        channel.listen(listener);
        this.#call(partition, far);
        return Promise.resolve({ channel, key: this.#self });
      },
      close: () => sockets.close(),
    };
  }

  /** For as long as this network runs, siblings are among its clients. */
  admitTo(network: Network): Network {
    return {
      setPeers: (peers) => network.setPeers(peers),
      start: (listener) => network.start((this.#listener = listener)),
      send: (peer, frame) => network.send(peer, frame),
      stop: () => {
        this.#listener = undefined;
        for (const channel of this.#callers) channel.close();
        return network.stop();
      },
    };
  }

  accept(end: ChannelEnd): void {
    const channel = new PortChannel(end);
    if (this.#listener === undefined) return channel.close();
    this.#callers.add(channel);
    const client = this.#listener.onClient(this.#self, channel);
    channel.listen({
      onFrame: (frame) => client.onFrame(frame),
      onClose: () => {
        this.#callers.delete(channel);
        client.onClose();
      },
    });
  }
}

/** The other members, for all that is not PBFT. */

import { encodeMessage } from '../../bft-broadcast/codec.js';
import type { Message } from '../../bft-broadcast/messages.js';
import type { Cluster } from '../../client/protocol/cluster.js';
import { itemAt } from '../../crypto/assert.js';
import type { Network } from '../network/network.js';
import { PeerMessage } from './generated/peers.js';

export class Peers {
  /** Those that frames can be sent to. */
  readonly linked = new Set<number>();
  readonly #cluster: Cluster;
  readonly #network: Pick<Network, 'send'>;

  constructor(cluster: Cluster, network: Pick<Network, 'send'>) {
    this.#cluster = cluster;
    this.#network = network;
  }

  nameOf(member: number): string {
    return itemAt(this.#cluster.members, member).name;
  }

  tell(member: number, message: Partial<PeerMessage>): void {
    this.send(member, { type: 'host', payload: PeerMessage.encode(message) });
  }

  /** For the kinds of message that belong to no epoch. */
  send(member: number, message: Extract<Message, { type: 'host' | 'relay' }>): void {
    this.#network.send(member, encodeMessage(this.#cluster.group, message));
  }
}

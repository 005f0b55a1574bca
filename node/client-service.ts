/** The clients that are connected, within a bound for each key and one for all strangers. */

import type { Channel, ChannelListener } from '../client/protocol/ports.js';
import type { PublicKey } from '../crypto/signature.js';
import { ClientConnection, type ServiceParts } from './client-connection.js';
import { hasAccess } from './ledger/rules.js';

const CONNECTIONS_PER_KEY_MAX = 256;
/** Keys cost nothing to make, so strangers share one bound. */
const STRANGERS = 'strangers';
const STRANGERS_MAX = 32;

export class ClientService {
  readonly #parts: ServiceParts;
  readonly #byParty = new Map<string, Set<ClientConnection>>();

  constructor(parts: ServiceParts) {
    this.#parts = parts;
  }

  accept(key: PublicKey, channel: Channel): ChannelListener {
    const [party, countMax] = hasAccess(this.#parts.cluster, key)
      ? [key, CONNECTIONS_PER_KEY_MAX]
      : [STRANGERS, STRANGERS_MAX];
    const connections = this.#byParty.get(party) ?? new Set();
    const connection = new ClientConnection(key, channel, connections, this.#parts);
    this.#byParty.set(party, connections.add(connection));
    // The oldest goes, since connections that died without closing would else lock the party out.
    const [oldest] = connections;
    if (oldest !== undefined && connections.size > countMax) {
      connections.delete(oldest);
      oldest.close();
    }
    return {
      onFrame: (frame) => connection.onFrame(frame),
      onClose: () => void connections.delete(connection),
    };
  }

  resume(): void {
    for (const connections of this.#byParty.values())
      for (const connection of connections) connection.resume();
  }
}

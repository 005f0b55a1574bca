/**
 * Which incoming connections stay. Members, listed clients and strangers have a room each, so none
 * can crowd out another. They are told apart by key: an address may be shared, as on loopback.
 */

import type { Connection, MultiaddrConnection } from '@libp2p/interface';
import type { Cluster } from '../../client/protocol/cluster.js';
import { hangUp } from '../../client/protocol/stream-channel.js';
import type { PublicKey } from '../../crypto/signature.js';
import { Room } from './room.js';

export const ADMISSION_LIMITS = {
  handshakeMs: 5000,
  /** From the end of the handshake until the connection has its stream. */
  streamlessMs: 5000,
  handshakesMax: 256,
  strangerConnectionsMax: 256,
  clientConnectionsMax: 4096,
  memberConnectionsMax: 512,
};

export type AdmissionLimits = typeof ADMISSION_LIMITS;

export class Admission {
  readonly #cluster: Cluster;
  readonly #streamlessMs: number;
  readonly #handshakes: Room<MultiaddrConnection>;
  readonly #strangers: Room<Connection>;
  readonly #clients: Room<Connection>;
  readonly #members: Room<Connection>;
  readonly #streamlessTimers = new WeakMap<Connection, NodeJS.Timeout>();

  constructor(cluster: Cluster, limits: AdmissionLimits) {
    this.#cluster = cluster;
    this.#streamlessMs = limits.streamlessMs;
    this.#handshakes = new Room(limits.handshakesMax, (socket) =>
      socket.abort(new Error('too many handshakes')),
    );
    this.#strangers = new Room(limits.strangerConnectionsMax, hangUp);
    this.#clients = new Room(limits.clientConnectionsMax, hangUp);
    this.#members = new Room(limits.memberConnectionsMax, hangUp);
  }

  onHandshakeStart(socket: MultiaddrConnection): void {
    socket.addEventListener('close', () => this.onHandshakeEnd(socket));
    this.#handshakes.enter(hostOf(socket), socket);
  }

  onHandshakeEnd(socket: MultiaddrConnection): void {
    this.#handshakes.leave(hostOf(socket), socket);
  }

  onConnection(connection: Connection, key: PublicKey | undefined): void {
    if (connection.direction !== 'inbound' || connection.status !== 'open') return;
    const [room, party] = this.#placeOf(connection, key);
    const timer = setTimeout(() => hangUp(connection), this.#streamlessMs).unref();
    this.#streamlessTimers.set(connection, timer);
    connection.addEventListener('close', () => {
      clearTimeout(timer);
      room.leave(party, connection);
    });
    room.enter(party, connection);
  }

  onStream(connection: Connection): void {
    clearTimeout(this.#streamlessTimers.get(connection));
  }

  #placeOf(connection: Connection, key: PublicKey | undefined): [Room<Connection>, string] {
    if (key !== undefined) {
      if (this.#cluster.members.some((member) => member.key === key)) return [this.#members, key];
      if (this.#cluster.clients.has(key)) return [this.#clients, key];
    }
    // A stranger can make as many keys as it likes.
    return [this.#strangers, hostOf(connection)];
  }
}

function hostOf({ remoteAddr }: Connection | MultiaddrConnection): string {
  return remoteAddr.getComponents()[0]?.value ?? '';
}

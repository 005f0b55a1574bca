/** One client's sessions with all the partitions of a cluster, and what seeing one tells of the others. */

import { itemAt } from '../../crypto/assert.js';
import type { ClientPorts } from '../cluster/ports.js';
import { Session, type SessionSettings } from '../cluster/session.js';
import type { Misbehaviour } from '../cluster/types.js';
import { type Position, cursorAt, endOf, heightOfCursor } from '../cursor.js';
import { type Cluster, allPartitionsOf } from '../protocol/cluster.js';
import { invalidInput, quote } from '../protocol/errors.js';
import type { Header } from '../protocol/header.js';
import type { Splits } from '../protocol/partitions/splits.js';
import { type Place, formatPlace, parsePlace } from './cursor.js';

export interface SessionsSettings extends Omit<SessionSettings, 'seenHeight' | 'onSeen'> {
  /** A cursor from an earlier client. */
  readonly seen?: string | undefined;
}

export class Sessions {
  /** By partition. A cluster that is not divided has one. */
  readonly all: readonly Session[];
  /** A global snapshot must be of a later round than this, or it could lack what the client has seen. */
  seenRound: number;
  #seenTimeMs: number;

  constructor({ seen, node, onMisbehaviour, ...settings }: SessionsSettings, ports: ClientPorts) {
    const place = toSeen(settings.cluster, seen);
    const partitions = allPartitionsOf(settings.cluster);
    if (node !== undefined) requireServer(partitions, node);
    const reported = new Set<string>();
    const reportOnce = (misbehaviour: Misbehaviour): void => {
      if (!reported.has(misbehaviour.node)) onMisbehaviour(misbehaviour);
      reported.add(misbehaviour.node);
    };
    [this.seenRound, this.#seenTimeMs] = [place?.round ?? 0, place?.timeMs ?? 0];
    const onSeen = partitions.length > 1 ? this.#onSeen.bind(this) : undefined;
    const shared = { ...settings, node, onMisbehaviour: reportOnce, onSeen };
    this.all = partitions.map((cluster, partition) => {
      const seenHeight = place?.positions[partition]?.height ?? 0;
      return new Session({ ...shared, cluster, seenHeight }, ports);
    });
  }

  of(partition: number): Session {
    return itemAt(this.all, partition);
  }

  get splits(): Splits {
    return this.of(0).cluster.splits;
  }

  /** Just after all that the client has seen. */
  get cursor(): string {
    if (this.all.length === 1) return cursorAt(this.of(0).seenHeight);
    return formatPlace(this.placeWith(new Map(), this.#seenTimeMs));
  }

  /** With these positions, and what the client has seen of the other partitions. */
  placeWith(exact: ReadonlyMap<number, Position>, timeMs: number, isSnapshot = false): Place {
    const positions = this.all.map(({ seenHeight }, partition) => {
      const position = exact.get(partition);
      return { ...(position ?? endOf(seenHeight)), isExact: position !== undefined };
    });
    return { positions, timeMs, round: this.seenRound, isSnapshot };
  }

  async close(): Promise<void> {
    await Promise.all(this.all.map((session) => session.close()));
  }

  /**
   * A global transaction that has ended in this block is, from the heights that it has heard of, either
   * ended or marked as pending. So the client can never read from before it in another partition.
   */
  #onSeen({ exchange, timeMs }: Header): void {
    exchange?.posts.forEach(({ heard }, partition) => this.all[partition]?.noteHeight(heard));
    this.seenRound = Math.max(this.seenRound, exchange?.passed ?? 0);
    this.#seenTimeMs = Math.max(this.#seenTimeMs, timeMs);
  }
}

export function toSeen({ splits }: Cluster, cursor: string | undefined): Place | undefined {
  if (cursor === undefined) return undefined;
  if (splits.length > 0) return parsePlace(cursor, 1 + splits.length);
  const positions = [{ ...endOf(heightOfCursor(cursor)), isExact: false }];
  return { positions, timeMs: 0, round: 0, isSnapshot: false };
}

export function requireServer(partitions: readonly Cluster[], name: string): void {
  const servers = partitions.flatMap(({ members, replicas }) => [...members, ...replicas]);
  const names = new Set(servers.map((server) => server.name));
  if (names.has(name)) return;
  throw invalidInput(
    `the cluster has no node ${quote(name)}; choose one of ${[...names].join(', ')}`,
  );
}

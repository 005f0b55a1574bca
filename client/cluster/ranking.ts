/** What the client remembers about the nodes and replicas: whom to ask first, and who has lied. */

import type { ReplicaPool } from '../replicas/replica-pool.js';
import type { Link } from './link.js';

/** A node or a replica gave an answer that no correct node would. */
export interface Misbehaviour {
  readonly node: string;
  readonly reason: string;
}

/** Any node is slow now and then. One that loses this many races goes to the back. */
const RACES_LOST_MAX = 3;

export class Ranking {
  #trusted: Link[];
  /** Asked only when no other node answers. Their answers are verified like any other. */
  #liars: Link[] = [];
  readonly #racesLost = new WeakMap<Link, number>();
  readonly #onMisbehaviour: (misbehaviour: Misbehaviour) => void;

  constructor(
    /** The members. Only their word counts for anything. */
    public inRosterOrder: readonly Link[],
    first: number,
    readonly replicas: ReplicaPool,
    onMisbehaviour: (misbehaviour: Misbehaviour) => void,
  ) {
    this.#trusted = [...inRosterOrder.slice(first), ...inRosterOrder.slice(0, first)];
    this.#onMisbehaviour = onMisbehaviour;
  }

  get size(): number {
    return this.inRosterOrder.length;
  }

  best(): Link[] {
    return [...this.#trusted, ...this.#liars];
  }

  /**
   * For a question that replicas can answer too. They alternate with the members, so that the client
   * never waits long for replicas that share one fault. Those who are left over come last.
   */
  withReplicas(chosen: readonly Link[]): Link[] {
    const { links } = this.replicas;
    if (links.length === 0) return this.best();
    const turns = chosen.flatMap((link, index) => [link, this.#trusted[index] ?? link]);
    return [...new Set([...turns, ...this.#trusted, ...links, ...this.#liars])];
  }

  isReplica(link: Link): boolean {
    return this.replicas.links.includes(link);
  }

  /** Its answer was the one that was used. */
  noteAnswer(link: Link): void {
    if (!this.isReplica(link)) return;
    this.#racesLost.delete(link);
    this.replicas.wake(link);
  }

  /** After a change of members. Those who stay keep their places. */
  replace(links: readonly Link[]): void {
    const stays = (link: Link): boolean => links.includes(link);
    const added = links.filter((link) => !this.inRosterOrder.includes(link));
    this.#trusted = [...this.#trusted.filter(stays), ...added];
    this.#liars = this.#liars.filter(stays);
    this.inRosterOrder = links;
  }

  promote(link: Link): void {
    if (this.#remove(link)) this.#trusted.unshift(link);
  }

  demote(link: Link): void {
    if (this.isReplica(link)) this.replicas.rest(link);
    else if (this.#remove(link)) this.#trusted.push(link);
  }

  /** A node that was asked later answered sooner. */
  noteOutrun(link: Link): void {
    const lost = (this.#racesLost.get(link) ?? 0) + 1;
    this.#racesLost.set(link, lost % RACES_LOST_MAX);
    if (lost === RACES_LOST_MAX) this.demote(link);
  }

  /** Reports each node once. */
  convict(link: Link, reason: string): void {
    if (this.#remove(link)) this.#liars.push(link);
    else if (!this.isReplica(link) || !this.replicas.shun(link)) return;
    queueMicrotask(() => this.#onMisbehaviour({ node: link.member.name, reason }));
  }

  #remove(link: Link): boolean {
    const wasTrusted = this.#trusted.includes(link);
    this.#trusted = this.#trusted.filter((other) => other !== link);
    return wasTrusted;
  }
}

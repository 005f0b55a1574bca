/** The other nodes, for all that is not PBFT. */

import { encodeMessage } from '../../bft-broadcast/codec.js';
import type { Message } from '../../bft-broadcast/messages.js';
import { type RosterEntry, epochAfter } from '../../client/protocol/header.js';
import { type Member, findMember, toMember } from '../../client/protocol/roster.js';
import { toHex } from '../../crypto/bytes.js';
import type { PublicKey } from '../../crypto/signature.js';
import type { Chain } from '../chain.js';
import type { Network } from '../network/network.js';
import { PeerMessage } from './generated/peers.js';

export class Peers {
  /** Those that frames can be sent to. */
  readonly linked = new Set<PublicKey>();
  readonly #self: PublicKey;
  readonly #chain: Chain;
  readonly #network: Pick<Network, 'send' | 'setPeers'>;
  #known = new Map<PublicKey, Member>();
  /** What they were worked out from. */
  #basis: readonly unknown[] = [];

  constructor(self: PublicKey, chain: Chain, network: Pick<Network, 'send' | 'setPeers'>) {
    this.#self = self;
    this.#chain = chain;
    this.#network = network;
    this.refresh();
  }

  /** This node, unless the ledger has never named it. */
  get self(): Member | undefined {
    return this.#known.get(this.#self);
  }

  /**
   * Links to the newest members, and to those who wait to become members. Those who signed the
   * chain's last block stay too, since until a later one is signed they may have its only copies.
   */
  refresh(): void {
    const { cluster, authority, certifiedHeight } = this.#chain;
    const signers = cluster.rosters.findLastIndex(({ base }) => base.height < certifiedHeight);
    const basis = [cluster, authority, signers];
    if (basis.every((part, index) => part === this.#basis[index])) return;
    this.#basis = basis;
    const members = [
      findMember(cluster, this.#self) ?? [],
      ...cluster.rosters.slice(Math.max(0, signers), signers + 2).map((roster) => roster.members),
      cluster.members,
      this.#incoming.map((entry) => toMember(cluster.file, entry, cluster.group.partition)),
    ].flat();
    this.#known = new Map(members.map((member) => [member.key, member]));
    this.#network.setPeers([...this.#known.values()]);
  }

  /** Whether it is a member or about to be one. One that has been removed gets no more of the ledger. */
  isEntitled(peer: PublicKey): boolean {
    return [this.#chain.cluster.members, this.#incoming].some((members) =>
      members.some(({ key }) => key === peer),
    );
  }

  nameOf(peer: PublicKey): string {
    return this.#known.get(peer)?.name ?? toHex(peer);
  }

  tell(peer: PublicKey, message: Partial<PeerMessage>): void {
    this.send(peer, { type: 'host', payload: PeerMessage.encode(message) });
  }

  /** For the kinds of message that belong to no epoch. */
  send(peer: PublicKey, message: Extract<Message, { type: 'host' | 'relay' }>): void {
    this.#network.send(peer, encodeMessage(this.#chain.cluster.group, message));
  }

  /** What waited in the state of an earlier roster has since been settled. */
  get #incoming(): readonly RosterEntry[] {
    const { cluster, authority, last } = this.#chain;
    return epochAfter(last).roster === cluster.changes.length ? authority.membership.next : [];
  }
}

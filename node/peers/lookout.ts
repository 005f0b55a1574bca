/**
 * Spreads word of changes of members. A node that was away may know none of today's members, and they
 * may be strangers to it, so this works over any link in either direction. For a node that PBFT does
 * not keep up to date, it also finds out who has newer blocks.
 */

import { SignedHeader } from '../../client/protocol/generated/wire.js';
import { verifySnapshot } from '../../client/protocol/header.js';
import { CHANGES_SENT_MAX } from '../../client/protocol/limits.js';
import { decodeOrReject, unlessRejected } from '../../crypto/assert.js';
import { type Bytes, NO_BYTES } from '../../crypto/bytes.js';
import type { PublicKey } from '../../crypto/signature.js';
import type { Chain } from '../chain.js';
import type { News } from './generated/peers.js';
import type { Peers } from './peers.js';

const ROUND_TICKS = 4;
/** A node that nobody serves may wait for days, to be added or to be turned off. */
const UNSERVED_ROUND_TICKS = 20;

export interface LookoutParts {
  readonly chain: Chain;
  readonly peers: Peers;
  readonly isFollowing: () => boolean;
  readonly onOffer: () => void;
}

export class Lookout {
  /** While following: the certified height up to which each peer says that it would serve blocks. */
  readonly offers = new Map<PublicKey, number>();
  /** While following: the latest roster that is known to have certified a block. */
  rosterAtWork = 0;
  readonly #parts: LookoutParts;
  /** How many changes each peer last said that it knew. */
  readonly #heard = new Map<PublicKey, number>();
  #ticks = 0;

  constructor(parts: LookoutParts) {
    this.#parts = parts;
  }

  get highestOffer(): number {
    return Math.max(0, ...this.offers.values());
  }

  onLink(peer: PublicKey, isUp: boolean): void {
    this.#heard.delete(peer);
    this.offers.delete(peer);
    if (isUp) this.#tell(peer, undefined, true);
  }

  /** Members that agree say nothing. */
  onTick(): void {
    const { chain, peers, isFollowing } = this.#parts;
    if (++this.#ticks % ROUND_TICKS !== 0) return;
    if (!isFollowing()) this.offers.clear();
    const isDue =
      isFollowing() && (this.offers.size > 0 || this.#ticks % UNSERVED_ROUND_TICKS === 0);
    for (const peer of peers.linked) {
      const heard = this.#heard.get(peer);
      if (isDue || heard !== chain.cluster.changes.length) this.#tell(peer, heard, true);
    }
  }

  onNews(peer: PublicKey, { changeCount, changes, wantsReply, newest, wouldServe }: News): void {
    const { chain, peers, isFollowing, onOffer } = this.#parts;
    const decode = (bytes: Bytes): SignedHeader => decodeOrReject(SignedHeader, bytes);
    unlessRejected(() => chain.learn(changes.map(decode)));
    if (wantsReply) this.#tell(peer, changeCount, false);
    if (!peers.linked.has(peer)) return;
    this.#heard.set(peer, changeCount);

    if (newest.length === 0 || !isFollowing()) return;
    const snapshot = unlessRejected(() => verifySnapshot(chain.cluster, decode(newest)));
    this.rosterAtWork = Math.max(this.rosterAtWork, snapshot?.roster ?? 0);
    if (snapshot === undefined || !wouldServe) this.offers.delete(peer);
    else this.offers.set(peer, snapshot.height);
    if (this.highestOffer > chain.certifiedHeight) onOffer();
  }

  #tell(peer: PublicKey, known: number | undefined, wantsReply: boolean): void {
    const { chain, peers } = this.#parts;
    const { changes } = chain.cluster;
    const lacked = known === undefined ? [] : changes.slice(known, known + CHANGES_SENT_MAX);
    peers.tell(peer, {
      news: {
        changeCount: changes.length,
        changes: lacked.map((signed) => SignedHeader.encode(signed)),
        wantsReply,
        newest: wantsReply ? NO_BYTES : SignedHeader.encode(chain.newestCertified()),
        wouldServe: peers.isEntitled(peer),
      },
    });
  }
}

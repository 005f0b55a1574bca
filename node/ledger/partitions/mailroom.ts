/** Writes a partition's votes into letters, and opens those of the others: each once, and in order. */

import { type Cluster, atGenesis, partitionOf } from '../../../client/protocol/cluster.js';
import type { Delivery, PostBody } from '../../../client/protocol/generated/ledger.js';
import { LetterRecord, type VoteRecord } from '../../../client/protocol/generated/records.js';
import { ReadReply, SignedHeader } from '../../../client/protocol/generated/wire.js';
import {
  type ExchangeKeys,
  LETTER_VOTES_MAX,
} from '../../../client/protocol/partitions/exchange.js';
import { verifyLetters } from '../../../client/protocol/partitions/mail.js';
import { only } from '../../../client/protocol/partitions/splits.js';
import { withChanges } from '../../../client/protocol/roster.js';
import type { Write } from '../../../client/protocol/transaction.js';
import { assert, decodeCanonical, demand, itemAt, unlessRejected } from '../../../crypto/assert.js';
import { EMPTY, toBytes, toByteString } from '../../../crypto/bytes.js';
import type { PublicKey } from '../../../crypto/signature.js';
import type { Draft } from '../draft.js';
import { type ValueReader, unsalted } from '../ruling.js';

/** Within the work of a delivery, and more than it can bring. */
const DISCARDED_LETTERS_MAX = 200;

export class Mailroom {
  readonly #own: number;
  readonly #keys: ExchangeKeys;
  readonly #posts: PostBody[];
  /** Each partition as the ordered deliveries have shown it, which is the same at every node. */
  readonly #senders: Cluster[];
  #outgoing: VoteRecord[] = [];

  constructor(cluster: Cluster, keys: ExchangeKeys, posts: readonly PostBody[], read: ValueReader) {
    this.#own = cluster.group.partition;
    this.#keys = keys;
    this.#posts = posts.map((post) => ({ ...post }));
    const founded = atGenesis(cluster);
    this.#senders = posts.map(({ roster }, partition) => {
      const changes = Array.from({ length: roster }, (_, number) => {
        const change = unsalted(read(keys.change(partition, number)));
        assert(change !== undefined, 'a change of members that was ordered is in the state');
        return SignedHeader.decode(toBytes(change));
      });
      return withChanges(partitionOf(founded, partition), changes);
    });
  }

  get posts(): PostBody[] {
    return this.#posts.map((post) => ({ ...post }));
  }

  isMemberOf(partition: number, key: PublicKey): boolean {
    const members = partition === this.#own ? [] : this.#senders[partition]?.members;
    return members?.some((member) => member.key === key) === true;
  }

  send(vote: VoteRecord): void {
    this.#outgoing.push(vote);
  }

  /**
   * Offers `take` the votes of each letter that is new, until it declines one, which must be brought again.
   * Returns false if the delivery does not prove what it says.
   */
  open(
    { partition, changes, first, letters: encoded }: Delivery,
    draft: Draft,
    take: (votes: readonly VoteRecord[]) => boolean,
  ): boolean {
    const post = this.#posts[partition];
    const known = this.#senders[partition];
    if (post === undefined || known === undefined || partition === this.#own) return false;
    // Only canonical bytes will do. A field that this release would skip, a later one might refuse.
    const opened = unlessRejected(() => {
      const sender = withChanges(
        known,
        changes.map((change) => decodeCanonical(SignedHeader, change, 'a change')),
      );
      if (encoded.length === 0) return { sender, letters: [], acknowledged: 0 };
      const reply = decodeCanonical(ReadReply, encoded, 'a delivery');
      const { snapshot, letters } = verifyLetters(sender, this.#own, first, reply);
      // Retired keys could else write any letter, by dating it within their term.
      demand(snapshot.roster === sender.changes.length, 'its members have changed since');
      return { sender, letters, acknowledged: snapshot.exchange?.posts[this.#own]?.received ?? 0 };
    });
    if (opened === undefined) return false;

    const { sender, letters, acknowledged } = opened;
    const learnt = sender.changes.slice(post.roster).map((change, index) => ({
      key: this.#keys.change(partition, post.roster + index),
      value: toByteString(SignedHeader.encode(change)),
    }));
    draft.write([...learnt, ...this.#discardsFor(partition, acknowledged, draft)], EMPTY);
    this.#senders[partition] = sender;
    post.roster = sender.changes.length;

    const fresh = first <= post.received + 1 ? letters.slice(post.received + 1 - first) : [];
    for (const { votes, height } of fresh) {
      if (!take(votes)) break;
      post.received++;
      post.heard = height;
    }
    return true;
  }

  /** At the end of a block. */
  seal(height: number): Write[] {
    const outgoing = this.#outgoing;
    if (outgoing.length === 0) return [];
    this.#outgoing = [];
    return this.#posts.flatMap((_, partition) => {
      const own =
        partition === this.#own
          ? []
          : outgoing.filter(({ partitions }) => partitions & only(partition));
      return Array.from({ length: Math.ceil(own.length / LETTER_VOTES_MAX) }, (_, index) => {
        const votes = own.slice(index * LETTER_VOTES_MAX, (index + 1) * LETTER_VOTES_MAX);
        const key = this.#keys.letter(partition, ++itemAt(this.#posts, partition).sent);
        return { key, value: toByteString(LetterRecord.encode({ height, votes })) };
      });
    });
  }

  #discardsFor(partition: number, acknowledged: number, { ledger }: Draft): Write[] {
    const { letter } = this.#keys;
    const discards: Write[] = [];
    const range = { gte: letter(partition), lt: letter(partition, acknowledged + 1) };
    for (const { key } of ledger.editor.draft.range(range))
      if (discards.push({ key, value: undefined }) === DISCARDED_LETTERS_MAX) break;
    return discards;
  }
}

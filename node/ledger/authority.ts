/** Who may do what, according to one state. Make another once the system's space has been written. */

import { BookKey, accountOf } from '../../client/protocol/books.js';
import type { Cluster } from '../../client/protocol/cluster.js';
import { AccountRecord } from '../../client/protocol/generated/records.js';
import {
  type Admins,
  type Membership,
  SystemKey,
  adminsIn,
  membershipIn,
  rightsIn,
} from '../../client/protocol/governance.js';
import {
  BOOKS_SPACE,
  SYSTEM_SPACE,
  USER_SPACE,
  isIn,
  isRangeIn,
} from '../../client/protocol/keyspace.js';
import { Right, type Rights } from '../../client/protocol/rights.js';
import type { Submission } from '../../client/protocol/submission.js';
import type { Transaction } from '../../client/protocol/transaction.js';
import { itemAt } from '../../crypto/assert.js';
import { type ByteString, toBytes, toByteString } from '../../crypto/bytes.js';
import type { PublicKey } from '../../crypto/signature.js';
import type { KeyRange } from '../../crypto/tree/nodes.js';
import { type ValueReader, unsalted } from './ruling.js';

/** Strangers ask too, and can make any number of keys. */
const KEYS_REMEMBERED = 1024;

export class Authority {
  readonly admins: Admins;
  readonly membership: Membership;
  readonly #read: ValueReader;
  readonly #rights = new Map<PublicKey, Rights>();

  constructor(
    readonly cluster: Cluster,
    read: ValueReader,
  ) {
    this.#read = read;
    this.admins = adminsIn(cluster, unsalted(read(SystemKey.admins(cluster))));
    this.membership = membershipIn(cluster, unsalted(read(SystemKey.members(cluster))));
  }

  rightsOf(key: PublicKey): Rights {
    let rights = this.#rights.get(key);
    if (rights === undefined) {
      rights = rightsIn(this.cluster, key, unsalted(this.#read(SystemKey.rights(key))));
      if (this.#rights.size === KEYS_REMEMBERED) this.#rights.clear();
      this.#rights.set(key, rights);
    }
    return rights;
  }

  isAdmin(key: PublicKey): boolean {
    return this.admins.keys.includes(key);
  }

  /** Those who wait to become members count too. */
  isMember(key: PublicKey): boolean {
    const { current, next } = this.membership;
    return current.some((each) => each.key === key) || next.some((each) => each.key === key);
  }

  /** A key with a right, an account or an admin's seat. Any other is a member's or a stranger's. */
  isClient(key: PublicKey): boolean {
    const hasStanding =
      this.rightsOf(key).prefixes.length > 0 ||
      this.isAdmin(key) ||
      this.#read(SystemKey.owner(key)) !== undefined;
    // A new genesis can make a member of a key to which the state it inherits gives rights.
    return hasStanding && !this.isMember(key);
  }

  maySign({ signer, operation, reads, ranges, writes, transfers }: Transaction): boolean {
    const { rejoin, ready, deliver, settle } = operation ?? {};
    if ((rejoin ?? ready ?? deliver ?? settle) === undefined) return this.isClient(signer);
    const items = reads.length + ranges.length + writes.length + transfers.length;
    return items === 0 && this.isMember(signer);
  }

  /** Whether it is worth ordering. A member has only ever one thing to ask. */
  maySubmit({ signer, transactions }: Submission): boolean {
    if (this.isClient(signer)) return true;
    return transactions.length === 1 && this.maySign(itemAt(transactions, 0));
  }

  /** The answer for an account that does not exist is that for someone else's. */
  mayRead(reader: PublicKey, treeKey: ByteString): boolean {
    const rights = this.rightsOf(reader);
    if (isIn(USER_SPACE, treeKey)) return rights.allows(Right.read, treeKey);
    if (isIn(SYSTEM_SPACE, treeKey))
      return this.#maySeeSystem(reader) || treeKey === SystemKey.rights(reader);
    if (!isIn(BOOKS_SPACE, treeKey)) return false;
    if (rights.has(Right.accounts)) return true;
    const account = accountOf(treeKey);
    const record = account && unsalted(this.#read(BookKey.account(account)));
    return !!record && toByteString(AccountRecord.decode(toBytes(record)).owner) === reader;
  }

  /** All of it or nothing: a scan that was trimmed would pass for a complete one. */
  mayScan(reader: PublicKey, range: KeyRange): boolean {
    const rights = this.rightsOf(reader);
    if (isRangeIn(USER_SPACE, range)) return rights.allowsAll(Right.read, range);
    if (isRangeIn(BOOKS_SPACE, range)) return rights.has(Right.accounts);
    return isRangeIn(SYSTEM_SPACE, range) && this.#maySeeSystem(reader);
  }

  #maySeeSystem(reader: PublicKey): boolean {
    return this.isAdmin(reader) || this.rightsOf(reader).has(Right.log);
  }
}

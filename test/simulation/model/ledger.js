// A second ledger, which shares no rule with `node/ledger/`: plain maps, and no tree, digest or
// record. It is told what was ordered, and says what should have come of it.

import { toByteString } from '../../../dist/crypto/bytes.js';
import { BooksModel } from './books.js';
import { GovernanceModel } from './governance.js';
import { RIGHT, RightsModel } from './rights.js';

export const [SYSTEM, USER, BOOKS] = ['\x00', '\x01', '\x02'];
export const ACCOUNT = `${BOOKS}a`;
const ENTRY = `${BOOKS}e`;
const UNAUTHORIZED = { verdict: 'unauthorized' };

export class LedgerModel {
  books = new BooksModel();
  /** Of each user's key and each account that exists. */
  #versions = new Map();

  constructor(cluster) {
    this.rights = new RightsModel(cluster.clients);
    this.governance = new GovernanceModel(cluster, this.rights);
  }

  isClient(key, asOf) {
    return (
      this.rights.holdsAny(key, asOf) ||
      this.governance.isAdmin(key, asOf) ||
      this.books.ownsAny(key, asOf)
    );
  }

  mayRead(reader, key, asOf) {
    const has = (right, userKey) => this.rights.allows(reader, right, userKey, asOf);
    if (key.startsWith(USER)) return has(RIGHT.read, key.slice(1));
    if (key === `${SYSTEM}rights/${reader}`) return true;
    if (key.startsWith(SYSTEM)) return has(RIGHT.log) || this.governance.isAdmin(reader, asOf);
    if (has(RIGHT.accounts)) return true;
    const isOfAccount = key.startsWith(ACCOUNT) || key.startsWith(ENTRY);
    return isOfAccount && this.books.ownerOf(key.slice(2).split('\0')[0], asOf) === reader;
  }

  mayScan(reader, { gte, lt }, asOf) {
    const spaceEnd = String.fromCharCode(gte.charCodeAt(0) + 1);
    if (gte === '' || lt > spaceEnd) return false;
    if (gte.startsWith(SYSTEM)) return this.mayRead(reader, SYSTEM, asOf);
    if (gte.startsWith(BOOKS)) return this.rights.allows(reader, RIGHT.accounts, '', asOf);
    const range = { gte: gte.slice(1), lt: lt === spaceEnd ? undefined : lt.slice(1) };
    return this.rights.allowsAll(reader, RIGHT.read, range, asOf);
  }

  /**
   * The verdict, with an `apply` if anything changes. `actual` is believed where it turns on digests,
   * which the history checker judges, or on the interval between rejoins.
   */
  judge(transaction, actual) {
    const { signer, nonce, reads, ranges, writes, transfers, operation } = transaction;
    const isMembers = operation?.rejoin !== undefined || operation?.ready !== undefined;
    if (!(isMembers ? this.governance.isMember(signer) : this.isClient(signer)))
      return UNAUTHORIZED;
    const isMalformed =
      nonce.length !== 16 ||
      writes.some(({ key }) => !key.startsWith(USER)) ||
      reads.some(({ key }) => !key.startsWith(USER) && !key.startsWith(ACCOUNT)) ||
      transfers.some(({ payer, payee, amount }) => payer === payee || !isAmount(amount));
    if (isMalformed) return { verdict: 'invalid' };
    if (operation !== undefined) return this.#operate(operation, signer, actual);

    const refusal = this.books.checkPayersAndIds(transfers, signer);
    if (refusal !== undefined) return refusal;
    const isWithinRights =
      reads.every(({ key }) => this.mayRead(signer, key)) &&
      ranges.every((range) => this.mayScan(signer, range)) &&
      writes.every((write) => this.#mayWrite(signer, write));
    if (!isWithinRights) return UNAUTHORIZED;
    if (actual === 'forgedRead' && reads.length > 0) return { verdict: actual };
    if (reads.some(({ key, version }) => this.versionOf(key) !== version))
      return { verdict: 'staleRead' };
    if (actual === 'staleRange' && ranges.length > 0) return { verdict: actual };
    return this.#commit(transaction);
  }

  versionOf(key) {
    return this.#versions.get(key) ?? 0;
  }

  #mayWrite(signer, { key, value }) {
    const has = (right) => this.rights.allows(signer, right, key.slice(1));
    return has(RIGHT.write) || (has(RIGHT.append) && value !== undefined && !this.versionOf(key));
  }

  #commit({ writes, transfers }) {
    const posting = this.books.post(transfers);
    if (posting.verdict !== 'committed') return posting;
    if (writes.length + transfers.length === 0) return { verdict: 'committed' };
    const apply = (stamp) => {
      posting.apply(stamp);
      for (const name of transfers.flatMap(({ payer, payee }) => [payer, payee]))
        this.#versions.set(ACCOUNT + name, stamp.version);
      for (const { key, value } of writes)
        this.#versions.set(key, value === undefined ? 0 : stamp.version);
    };
    return { verdict: 'committed', apply };
  }

  #operate({ rejoin, ready, createAsset, openAccount, approve, withdraw }, signer, actual) {
    if (rejoin)
      return actual === 'tooSoon' ? { verdict: actual } : { verdict: 'committed', apply() {} };
    if (ready !== undefined) return this.governance.noteReady(ready, signer);
    if (approve) return this.governance.approve(approve, signer);
    if (withdraw) return this.governance.withdraw(withdraw, signer);
    if (!this.rights.allows(signer, RIGHT.accounts)) return UNAUTHORIZED;
    if (createAsset)
      return this.books.createAsset(toByteString(createAsset.code), createAsset.decimals, signer);

    const [name, asset] = [openAccount.name, openAccount.asset].map(toByteString);
    const owner = openAccount.owner ? toByteString(openAccount.owner) : signer;
    const opening = this.books.openAccount({ ...openAccount, name, asset, owner }, signer);
    if (opening.apply === undefined) return opening;
    const apply = (stamp) => {
      opening.apply(stamp);
      this.#versions.set(ACCOUNT + name, stamp.version);
    };
    return { ...opening, apply };
  }
}

function isAmount(text) {
  return /^\d+(\.\d+)?$/.test(text) && Number(text) > 0;
}

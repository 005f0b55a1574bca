// Admins, their approvals, and the members. No run lasts long enough for an approval to expire.

import { toByteString } from '../../../dist/crypto/bytes.js';

const quorumOf = ({ length }) => Math.ceil((length + Math.floor((length - 1) / 3) + 1) / 2);
const toEntry = ({ name, key }) => ({ name: toByteString(name), key: toByteString(key) });
const nameOf = (action) =>
  JSON.stringify(action, (_, value) => (value?.buffer ? toByteString(value) : value));
const isSame = (first, second) => JSON.stringify(first) === JSON.stringify(second);

/** Each rule returns a verdict, and an `apply` if anything changes. */
export class GovernanceModel {
  members;
  /** The members who are approved and not yet at work, with those of them who have said ready. */
  waiting;
  #changeCount = 0;
  /** Each set of admins so far, with the version that made it. */
  #councils;
  /** By action, the admins who have approved it. */
  #approvals = new Map();
  #rights;

  constructor({ admins, members }, rights) {
    this.#councils = [{ ...admins, version: 0 }];
    this.members = members.map(({ name, key }) => ({ name, key }));
    this.#rights = rights;
  }

  isAdmin(key, asOf = Infinity) {
    return this.#councils.findLast(({ version }) => version <= asOf).keys.includes(key);
  }

  isMember(key) {
    return [...this.members, ...(this.waiting?.members ?? [])].some((each) => each.key === key);
  }

  approve(action, admin) {
    if (!this.isAdmin(admin)) return { verdict: 'unauthorized' };
    const effect = this.#effectOf(action);
    if (effect.apply === undefined) return effect;
    const approvers = new Set(this.#approvals.get(nameOf(action))).add(admin);
    const approvalsLacking = Math.max(0, this.#councils.at(-1).threshold - approvers.size);
    const apply = (stamp) => {
      if (approvalsLacking > 0) return this.#approvals.set(nameOf(action), approvers);
      this.#approvals.delete(nameOf(action));
      return effect.apply(stamp);
    };
    return { verdict: 'committed', approvalsLacking, apply };
  }

  withdraw(action, admin) {
    if (!this.isAdmin(admin)) return { verdict: 'unauthorized' };
    const approvers = this.#approvals.get(nameOf(action));
    const apply = approvers?.has(admin) ? () => approvers.delete(admin) : undefined;
    return { verdict: 'committed', apply };
  }

  noteReady(change, key) {
    const { waiting } = this;
    const isAwaited = waiting?.members.some((each) => each.key === key) && !waiting.ready.has(key);
    if (!isAwaited || change !== this.#changeCount) return { verdict: 'committed' };
    const apply = () => {
      if (waiting.ready.add(key).size >= quorumOf(waiting.members))
        [this.members, this.waiting] = [waiting.members, undefined];
    };
    return { verdict: 'committed', apply };
  }

  #effectOf({ grant, revoke, admins, members }) {
    if (admins) return this.#changeAdmins(admins);
    if (members) return this.#changeMembers(members);
    const { key, rights, prefix } = grant ?? revoke;
    const holder = toByteString(key);
    if (grant && this.isMember(holder)) return { verdict: 'keyInUse' };
    const change = { holder, rights, prefix: toByteString(prefix), isGrant: Boolean(grant) };
    if (this.#rights.isSoAlready(change)) return { verdict: 'committed' };
    return { verdict: 'committed', apply: ({ version }) => this.#rights.apply(change, version) };
  }

  #changeAdmins({ add, remove, threshold: wanted }) {
    const before = this.#councils.at(-1);
    const keys = new Set(before.keys);
    const leaver = remove && toByteString(remove);
    keys.delete(leaver);
    if (add) keys.add(toByteString(add));
    const floor = keys.size > before.keys.length ? Math.floor(keys.size / 2) + 1 : 1;
    const threshold = wanted ?? Math.min(keys.size, Math.max(floor, before.threshold));
    if (threshold > keys.size) return { verdict: 'tooFew' };
    const after = { keys: [...keys].sort(), threshold };
    if (threshold === before.threshold && isSame(after.keys, before.keys))
      return { verdict: 'committed' };
    const apply = ({ version }) => {
      this.#councils.push({ ...after, version });
      for (const approvers of this.#approvals.values()) approvers.delete(leaver);
    };
    return { verdict: 'committed', apply };
  }

  #changeMembers({ remove, replace, add }) {
    const before = this.waiting?.members ?? this.members;
    const seats = new Map(before.map(({ name, key }) => [name, key]));
    for (const name of remove) seats.delete(toByteString(name));
    if (!replace.every(({ name }) => seats.has(toByteString(name))))
      return { verdict: 'noSuchMember' };
    for (const { name, key } of [...replace, ...add].map(toEntry)) seats.set(name, key);
    const members = Array.from(seats, ([name, key]) => ({ name, key }));
    if (isSame(members, before)) return { verdict: 'committed' };
    const apply = () => {
      this.#changeCount++;
      this.waiting = isSame(members, this.members) ? undefined : { members, ready: new Set() };
    };
    return { verdict: 'committed', apply };
  }
}

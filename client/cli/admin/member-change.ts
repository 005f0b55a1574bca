/** A change of members, from the admin's side: a check before it, and the wait for the nodes after. */

import { toByteString } from '../../../crypto/bytes.js';
import { faultsTolerated, quorumCount } from '../../../crypto/certificate.js';
import { Administration } from '../../administration.js';
import type { Session } from '../../cluster/session.js';
import { surveyNodes } from '../../cluster/status.js';
import { formatAddress } from '../../protocol/address.js';
import type { Cluster } from '../../protocol/cluster.js';
import { invalidInput, quote } from '../../protocol/errors.js';
import type { MembersChange } from '../../protocol/generated/ledger.js';
import type { Membership } from '../../protocol/governance.js';
import { type RosterEntry, fromRosterBody } from '../../protocol/header.js';
import { toMember } from '../../protocol/roster.js';
import { log, warn } from '../output.js';
import { normalAddress } from './actions.js';
import { type Result, governanceIfReadable } from './approval.js';
import { explainingRefusal } from './refusal.js';
import { clashOf } from './replica-file.js';

const POLL_MS = 200;

/** Nodes cannot judge addresses, since each has a cluster file of its own. */
export async function checkChange(session: Session, change: MembersChange): Promise<void> {
  const { membership } = await explainingRefusal(
    new Administration(session).governance(),
    "this key is not an admin's; use one that is, with --key",
  );
  const { current, next } = membership;
  const before = next.length > 0 ? next : current;
  for (const name of change.remove.map(toByteString)) {
    if (!before.some((member) => member.name === name))
      warn(`there is no member ${quote(name)} to remove; see "veridur member list"`);
  }
  requireNoReplica(session.cluster, entriesOf(change), before);
  const placed = entriesOf(change).filter(({ address }) => address.length > 0);
  const others = before.filter(({ name }) => !placed.some((entry) => entry.name === name));
  const addressOf = (entry: RosterEntry): string =>
    normalAddress(formatAddress(toMember(session.cluster.file, entry).address));
  for (const entry of placed) {
    const rival = [...others, ...placed].find(
      (other) => other !== entry && addressOf(other) === addressOf(entry),
    );
    if (rival === undefined) continue;
    throw invalidInput(
      `${entry.name} and ${rival.name} would both be at ${addressOf(entry)}; give each its own address`,
    );
  }
}

/** An entry without an address keeps that of the member that it replaces. */
function requireNoReplica(
  { file }: Cluster,
  entries: readonly RosterEntry[],
  before: readonly RosterEntry[],
): void {
  for (const entry of entries) {
    const placed =
      entry.address.length > 0 ? entry : before.find(({ name }) => name === entry.name);
    // The nodes refuse to replace one that is no member.
    if (placed === undefined) continue;
    const member = toMember(file, { ...entry, address: placed.address });
    for (const replica of file.replicas ?? []) {
      const same = clashOf(replica, member);
      if (same === undefined) continue;
      throw invalidInput(
        `the replica ${replica.name} has the ${same} of ${entry.name}; choose another, or first run "veridur replica remove ${replica.name}"`,
      );
    }
  }
}

/** Waits, for as long as one call may take, until the approved change is in effect. */
export async function awaitChange(
  session: Session,
  change: MembersChange,
  state: 'done' | 'unchanged',
): Promise<Result> {
  const deadlineMs = session.deadlineMs();
  for (let poll = 0; ; poll++) {
    const membership = (await governanceIfReadable(session))?.membership;
    if (membership === undefined)
      return { state: 'waiting-for-members', details: ['as last seen; see "veridur proposals"'] };
    const { current, next } = membership;
    if (next.length > 0 && !holds(change, next)) return overridden();
    if (holds(change, current)) {
      const result = { state: poll > 0 ? 'done' : state, details: [describeMembers(current)] };
      if (result.state === 'done') await adviseOn(session, change);
      return result;
    }
    if (next.length === 0) return overridden();
    if (session.ports.clock.monotonicMs() >= deadlineMs)
      return { state: 'waiting-for-members', details: describeWait(membership) };
    if (poll === 0) log('approved; waiting for the nodes to be ready');
    await session.pause(POLL_MS);
  }
}

/** A change needs only a quorum to be ready, so it also succeeds with a mistyped key or address. */
async function adviseOn(session: Session, change: MembersChange): Promise<void> {
  if (change.remove.length > 0)
    log('keep a removed node running until it logs that you may stop it; then destroy its key');
  const placed: string[] = entriesOf(change).map(({ name }) => name);
  if (placed.length === 0) return;
  for (const { name, address, problem } of await surveyNodes(session)) {
    if (placed.includes(name) && (problem === 'unreachable' || problem === 'foreign'))
      warn(
        `no node with the key of ${name} answers at ${address}; until one does, it counts as failed`,
      );
  }
}

export function describeMembers(members: readonly { name: string }[]): string {
  const names = members.map(({ name }) => name).join(', ');
  return `the members are ${names}, of which ${faultsTolerated(members.length)} may fail`;
}

export function waitOf({ next, ready }: Membership): {
  ready: string[];
  waitingFor: string[];
  readyLacking: number;
} {
  const namesIf = (isReady: boolean): string[] =>
    next.filter(({ key }) => ready.includes(key) === isReady).map(({ name }) => name);
  const readyLacking = quorumCount(next.length) - ready.length;
  return { ready: namesIf(true), waitingFor: namesIf(false), readyLacking };
}

export function describeWait(membership: Membership): string[] {
  const { ready, waitingFor, readyLacking } = waitOf(membership);
  const quorum = quorumCount(membership.next.length);
  return [
    `waits for ${readyLacking} more of ${waitingFor.join(', ')} to be ready`,
    ready.length > 0
      ? `ready: ${ready.join(', ')}`
      : `a node is ready once it has caught up, and ${quorum} of the next members, itself included, are in its reach`,
  ];
}

function overridden(): Result {
  return { state: 'overridden', details: ['it was approved, but a later change has undone it'] };
}

function entriesOf({ add, replace }: MembersChange): RosterEntry[] {
  return [...add, ...replace].map(fromRosterBody);
}

function holds(change: MembersChange, members: readonly RosterEntry[]): boolean {
  const named = new Map(members.map((member) => [member.name, member]));
  const isListed = ({ name, key }: RosterEntry): boolean => named.get(name)?.key === key;
  const isInPlace = ({ name, address }: RosterEntry): boolean =>
    address.length === 0 || named.get(name)?.address === address;
  return (
    change.remove.every((name) => !named.has(toByteString(name))) &&
    entriesOf(change).every(isListed) &&
    change.replace.map(fromRosterBody).every(isInPlace)
  );
}

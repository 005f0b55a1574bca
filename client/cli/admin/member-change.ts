/** A change of members, from the admin's side: the wait for the nodes, once it is approved. */

import { itemAt } from '../../../crypto/assert.js';
import { toByteString } from '../../../crypto/bytes.js';
import { faultsTolerated, quorumCount } from '../../../crypto/certificate.js';
import { surveyNodes } from '../../cluster/status.js';
import type { Sessions } from '../../partitions/sessions.js';
import type { Cluster } from '../../protocol/cluster.js';
import type { MembersChange } from '../../protocol/generated/ledger.js';
import type { Membership } from '../../protocol/governance.js';
import { type RosterEntry, fromRosterBody } from '../../protocol/header.js';
import { allOf, listOf } from '../../protocol/partitions/splits.js';
import { log, warn } from '../output.js';
import { type Result, governanceIfReadable } from './approval.js';

const POLL_MS = 200;
/** A change is in the first of these states that it has in any partition. */
const STATES = ['overridden', 'waiting-for-members', 'done', 'unchanged'] as const;

/** Waits, for as long as one call may take, until the approved change is in effect in all its partitions. */
export async function awaitChange(
  sessions: Sessions,
  change: MembersChange,
  approved: 'done' | 'unchanged',
): Promise<Result> {
  const concerned = partitionsOf(change, sessions.of(0).cluster);
  let hasWaited = false;
  const onWait = (): void => {
    if (!hasWaited) log('approved; waiting for the nodes to be ready');
    hasWaited = true;
  };
  const results = await Promise.all(
    concerned.map((partition) => awaitHandover(sessions, partition, { change, approved, onWait })),
  );
  const state = STATES.find((each) => results.some((result) => result.state === each)) ?? approved;
  if (state === 'done') await adviseOn(sessions, change);
  const details = results.flatMap(({ details: lines = [] }, index) =>
    sessions.all.length === 1
      ? lines
      : lines.map((line) => `partition ${itemAt(concerned, index)}: ${line}`),
  );
  return { state, details };
}

async function awaitHandover(
  sessions: Sessions,
  partition: number,
  given: { change: MembersChange; approved: 'done' | 'unchanged'; onWait: () => void },
): Promise<Result> {
  const { change, approved, onWait } = given;
  const session = sessions.of(partition);
  const deadlineMs = session.deadlineMs();
  for (let poll = 0; ; poll++) {
    const membership = (await governanceIfReadable(sessions, partition))?.membership;
    if (membership === undefined)
      return { state: 'waiting-for-members', details: ['as last seen; see "veridur proposals"'] };
    const { current, next } = membership;
    if (next.length > 0 && !holds(change, next)) return overridden();
    if (holds(change, current))
      return { state: poll > 0 ? 'done' : approved, details: [describeMembers(current)] };
    if (next.length === 0) return overridden();
    if (session.ports.clock.monotonicMs() >= deadlineMs)
      return { state: 'waiting-for-members', details: describeWait(membership) };
    onWait();
    await session.pause(POLL_MS);
  }
}

/** A change needs only a quorum to be ready, so it also succeeds with a mistyped key or address. */
async function adviseOn(sessions: Sessions, change: MembersChange): Promise<void> {
  if (change.remove.length > 0) {
    log(
      change.partitions === 0
        ? 'keep a removed node running until it logs that you may stop it; then destroy its key'
        : 'keep a removed node running while it is in any partition, and until it logs that you may stop it',
    );
  }
  const placed: string[] = entriesOf(change).map(({ name }) => name);
  if (placed.length === 0) return;
  const concerned = partitionsOf(change, sessions.of(0).cluster);
  const surveys = await Promise.all(concerned.map((each) => surveyNodes(sessions.of(each))));
  for (const { name, address, problem } of surveys.flat()) {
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

export function partitionsOf({ partitions }: MembersChange, { splits }: Cluster): number[] {
  return listOf(partitions || allOf(splits));
}

export function entriesOf({ add, replace }: MembersChange): RosterEntry[] {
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

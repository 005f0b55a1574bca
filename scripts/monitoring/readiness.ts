/** Whether a node or a replica is doing its share of the cluster's work. */

import { Activity } from '../../client/protocol/generated/wire.js';
import { quorumCount } from '../../crypto/certificate.js';
import type { ReplicaState } from '../../node/read-replica/read-replica.js';
import type { NodeState } from '../../node/contract.js';
import { inPartition } from './log-record.js';

/** A node under load trails by a few blocks. */
const LAG_BLOCKS_MAX = 32;

const NOT_VOTING = {
  [Activity.joining]: 'it is new, and waits for the other nodes to confirm that',
  [Activity.rejoining]: 'it may have forgotten its votes, and waits for a new epoch',
  [Activity.transferring]: 'it is fetching a snapshot',
  [Activity.waiting]: 'it is not a member yet',
  [Activity.retired]: 'it is no longer a member',
  [Activity.following]: 'it is a replica',
};

/** A node has a state only while it runs. */
export type Condition = NodeState | 'starting' | 'repairing' | 'stuck' | 'stopping';

/** No partition is named if the cluster has only one, or the whole process is meant. */
export type ByPartition<Value> = readonly (readonly [partition: number | undefined, Value])[];

export function reasonsByPartition<Value>(
  conditions: ByPartition<Value>,
  reasonsOf: (condition: Value) => string[],
): string[] {
  return conditions.flatMap(([partition, condition]) =>
    reasonsOf(condition).map((reason) => inPartition(partition, reason)),
  );
}

/** A node that is a member of some partitions owes nothing to those that it waits for, or has left. */
export function inDuty<Each extends Condition>(conditions: readonly Each[]): readonly Each[] {
  const isOwed = (condition: Condition): boolean =>
    typeof condition === 'string' ||
    condition.members.some(({ key }) => key === condition.self?.key);
  return conditions.some(isOwed) ? conditions.filter(isOwed) : conditions;
}

/** Empty if it is ready. */
export function reasonsNotReady(condition: Condition): string[] {
  if (typeof condition === 'string') return [`it is ${condition}`];
  const { activity, members, links, lagBlocks } = condition;
  const peersNeeded = quorumCount(members.length) - 1;
  const reasons: string[] = [];
  if (activity !== Activity.voting) reasons.push(NOT_VOTING[activity]);
  if (links.length < peersNeeded)
    reasons.push(
      `it reaches ${links.length} of the other nodes, and a quorum takes ${peersNeeded}`,
    );
  if (lagBlocks > LAG_BLOCKS_MAX) reasons.push(`it is ${lagBlocks} blocks behind`);
  return reasons;
}

export type ReplicaCondition = ReplicaState | 'starting' | 'stopping';

/** A replica that is cut off stays ready, since its clients may have nobody else to ask. */
export function reasonsNotServing(condition: ReplicaCondition): string[] {
  if (typeof condition === 'string') return [`it is ${condition}`];
  const { isServing, isCutOff, lagBlocks } = condition;
  if (isServing) return [];
  if (isCutOff) return ['it has no snapshot, and no source gives it one; see its log'];
  return [lagBlocks > 0 ? `it is ${lagBlocks} blocks behind` : 'it is fetching a snapshot'];
}

/** `status` in a cluster of several partitions: still one entry for each node and replica. */

import { itemAt } from '../../crypto/assert.js';
import { surveyServers } from '../cluster/status.js';
import type { NodeStatus, PartitionStatus } from '../cluster/types.js';
import { formatAddress } from '../protocol/address.js';
import { listedAddressOf } from '../protocol/partitions/layout.js';
import type { Sessions } from './sessions.js';

/** `listedAddress` is as the cluster file has it. Each partition's port counts up from that. */
type Part = NodeStatus & { partition: number; listedAddress: string };

export async function surveyPartitions({ all }: Sessions): Promise<NodeStatus[]> {
  const surveys = await Promise.all(
    all.map((session) => surveyServers(session, { withReplicas: true })),
  );
  const parts = surveys.flatMap((servers, partition) =>
    servers.map(({ server: { address }, status }) => ({
      ...status,
      partition,
      listedAddress: formatAddress(listedAddressOf(partition, address)),
    })),
  );
  return (['node', 'replica'] as const).flatMap((role) => {
    const own = parts.filter((part) => part.role === role);
    const names = new Set(own.map(({ name }) => name));
    return Array.from(names, (name) => combine(own.filter((part) => part.name === name)));
  });
}

function combine(parts: readonly Part[]): NodeStatus {
  const { name, role, slice, listedAddress: address, problem } = itemAt(parts, 0);
  const evidence = parts.find((part) => part.evidence !== null)?.evidence ?? null;
  const answers = parts.filter(({ up }) => up);
  const isLying = parts.some((part) => part.problem === 'lying');
  const isUp = answers.length > 0;

  const sum = (field: 'height' | 'lag'): number | null =>
    isUp ? answers.reduce((total, part) => total + (part[field] ?? 0), 0) : null;
  const highest = (field: 'view' | 'epoch' | 'partitions'): number | null => {
    const given = answers.flatMap((part) => part[field] ?? []);
    return given.length === 0 ? null : Math.max(...given);
  };
  const unsettled = answers.find(
    ({ activity }) => activity !== 'voting' && activity !== 'following',
  );
  const unreached = new Set(answers.flatMap(({ cannotReach }) => cannotReach ?? []));
  return {
    name,
    role,
    slice,
    address,
    up: isUp,
    problem: isUp ? null : isLying ? 'lying' : problem,
    leader: answers.some(({ leader }) => leader),
    view: highest('view'),
    height: sum('height'),
    lag: sum('lag'),
    partitions: highest('partitions'),
    epoch: highest('epoch'),
    activity: (unsettled ?? answers[0])?.activity ?? null,
    cannotReach: isUp && role === 'node' ? [...unreached] : null,
    evidence,
    byPartition: parts.map(toPartitionStatus),
  };
}

function toPartitionStatus(part: Part): PartitionStatus {
  const { partition, address, up, problem, leader, view, height, lag } = part;
  const { epoch, activity, cannotReach } = part;
  return {
    partition,
    address,
    up,
    problem,
    leader,
    view,
    height,
    lag,
    epoch,
    activity,
    cannotReach,
  };
}

/** Signatures carry no date, so a proof is worth less once its signers have retired. */

import { type Cluster, clusterAt, partitionOf } from '../protocol/cluster.js';
import { clusterWithId } from '../protocol/evidence-file.js';
import type { Roster } from '../protocol/roster.js';
import type { Claims } from './types.js';

/** The members who took over from those that the claims rest on, if any are known to have. */
export function handoverSince(cluster: Cluster, claims: Claims): Roster | undefined {
  // Members may vote for heights beyond their last block, so only the epoch dates a vote.
  if (claims.kind === 'evidence')
    return clusterWithId(partitionOf(cluster, claims.partition ?? 0), claims.cluster)?.rosters.find(
      ({ group }) => group.epoch > claims.epoch,
    );
  const blocks = (claims.kind !== 'receipt' && claims.blocks) || [claims];
  return blocks
    .filter(({ height }) => height > 0)
    .flatMap(({ partition = 0, height }) =>
      clusterAt(partitionOf(cluster, partition), height)
        .rosters.slice(1)
        .filter(({ base }) => base.height >= height),
    )
    .at(0);
}

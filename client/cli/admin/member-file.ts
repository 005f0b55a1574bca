import { existsSync } from 'node:fs';
import { unlessRejected } from '../../../crypto/assert.js';
import { readClusterFile } from '../../files.js';
import {
  type Cluster,
  allPartitionsOf,
  mergeChanges,
  partitionOf,
} from '../../protocol/cluster.js';
import { invalidInput } from '../../protocol/errors.js';
import { withChanges } from '../../protocol/roster.js';
import { formatClusterFile } from '../cluster-file.js';
import { writeNewFile } from '../disk.js';
import { editClusterFile } from './edit-cluster-file.js';

/** A file that is there only gains changes, and so keeps its own addresses. Returns what it now says. */
export function writeMemberFile(path: string, newest: Cluster): Cluster {
  if (!existsSync(path)) {
    writeNewFile(path, formatClusterFile(newest.file));
    return newest;
  }
  function update(existing: Cluster): Cluster {
    const updated =
      existing.id === newest.id && unlessRejected(() => withAllChanges(existing, newest));
    if (updated) return updated;
    throw invalidInput(
      `${path} is another cluster's, and is never overwritten; choose another path`,
    );
  }
  const existing = readClusterFile(path);
  const isUpToDate = update(existing).file.changes?.length === existing.file.changes?.length;
  return isUpToDate ? existing : editClusterFile(path, (latest) => update(latest).file);
}

function withAllChanges(known: Cluster, newest: Cluster): Cluster {
  return mergeChanges(
    allPartitionsOf(known).map((own, partition) =>
      withChanges(own, partitionOf(newest, partition).changes),
    ),
  );
}

/** Changes a cluster file in place. It keeps its owner and permissions, and any link to it. */

import {
  closeSync,
  fchmodSync,
  fchownSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { readClusterFile } from '../../files.js';
import { type Cluster, type ClusterFile, parseCluster } from '../../protocol/cluster.js';
import { VeridurError, invalidInput } from '../../protocol/errors.js';
import { formatClusterFile } from '../cluster-file.js';
import { fileError, systemCodeOf } from '../disk.js';

/** As in Git, the draft is also the lock, so two edits at once cannot lose either. */
export function editClusterFile(path: string, edit: (existing: Cluster) => ClusterFile): Cluster {
  readClusterFile(path);
  const target = realpathSync(path);
  const draft = `${target}.lock`;
  const descriptor = claim(draft, path);
  try {
    const text = formatClusterFile(edit(readClusterFile(path)));
    const edited = parseCluster(text, `cannot change ${path}`);
    const { mode, uid, gid } = statSync(target);
    // Only root may give a file away, and only root would otherwise take it from a node's user.
    if (process.geteuid?.() === 0) fchownSync(descriptor, uid, gid);
    fchmodSync(descriptor, mode);
    writeFileSync(descriptor, text, { flush: true });
    renameSync(draft, target);
    return edited;
  } catch (error) {
    rmSync(draft, { force: true });
    throw error instanceof VeridurError ? error : fileError('write', path, error);
  } finally {
    closeSync(descriptor);
  }
}

function claim(draft: string, path: string): number {
  try {
    return openSync(draft, 'wx');
  } catch (error) {
    if (systemCodeOf(error) !== 'EEXIST') throw fileError('write', path, error);
    throw invalidInput(
      `another command is changing ${path}; try again or, if none is, delete ${draft}`,
    );
  }
}

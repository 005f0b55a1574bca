import { loadCluster } from './connect.js';
import { verifyFile } from './proofs/verify-file.js';
import { invalidInput } from './protocol/errors.js';
import type { Claims, ConnectOptions } from './types.js';

/**
 * Checks a receipt, a read proof or evidence, given as JSON or its text, with no node and no key.
 * `cluster` is the cluster file: its text, its parsed JSON or, in Node, its path. Resolves to what is
 * proved, or rejects with `BAD_PROOF`.
 *
 * @example
 * const { writes } = await verify(await commit.receipt(), '.veridur/cluster.json');
 */
export function verify(file: unknown, cluster: ConnectOptions['cluster']): Promise<Claims> {
  return new Promise((resolve) => {
    if (cluster === undefined)
      throw invalidInput('verify takes the cluster file too: its path, its text or its JSON');
    resolve(verifyFile(loadCluster(cluster), file, 'the file'));
  });
}

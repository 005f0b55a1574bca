/** `veridur/verify`: the check of a proof file alone, with no network and no file system. */

import { type ClusterContents, clusterFromContents } from './contents.js';
import type { Claims } from './proofs/types.js';
import { verifyFile } from './proofs/verify-file.js';
import { invalidInput } from './protocol/errors.js';

export type { Claims, Evidence, ReadProof, Receipt } from './proofs/types.js';
export type { ClusterFile } from './protocol/cluster.js';
export { type ErrorCode, VeridurError } from './protocol/errors.js';

/**
 * Checks a receipt, a read proof or evidence, with no node and no key. Both files are given as their
 * parsed JSON, text or bytes. Resolves to what is proved, or rejects with `BAD_PROOF`.
 *
 * @example
 * const { writes } = await verify(await file.text(), cluster);
 */
export function verify(file: unknown, cluster: ClusterContents | undefined): Promise<Claims> {
  return new Promise((resolve) => {
    if (cluster === undefined) throw invalidInput('verify takes the cluster file too');
    resolve(verifyFile(clusterFromContents(cluster), file, 'the file'));
  });
}

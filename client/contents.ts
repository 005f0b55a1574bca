/** The cluster file and the private key, when a program gives their contents and not their paths. */

import { unlessRejected } from '../crypto/assert.js';
import type { Bytes } from '../crypto/bytes.js';
import { textOf } from './proofs/json-text.js';
import { type Cluster, type ClusterFile, parseCluster } from './protocol/cluster.js';
import { invalidInput } from './protocol/errors.js';
import { parsePrivateKey } from './protocol/keys.js';

export type ClusterContents = string | Uint8Array | ClusterFile;

export function isClusterPath(given: string): boolean {
  return !given.trimStart().startsWith('{');
}

export function clusterFromContents(given: ClusterContents): Cluster {
  if (typeof given === 'string' && isClusterPath(given)) {
    throw invalidInput(
      'the cluster option is not the contents of a cluster file; no path or URL will do here, so read or fetch cluster.json first',
    );
  }
  return parseCluster(asText(given), 'the cluster option');
}

/** Returns the key's seed. */
export function keyFromContents(given: unknown): Bytes {
  const text = asText(given);
  return parsePrivateKey(typeof text === 'string' ? text : '', 'the key option');
}

/** Bytes that are no text stay as they are, and are refused for their shape. */
function asText(given: unknown): unknown {
  const isText = typeof given === 'string' || given instanceof Uint8Array;
  return isText ? (unlessRejected(() => textOf(given)) ?? given) : given;
}

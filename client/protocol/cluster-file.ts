/** Reads `cluster.json` as far as its shape. `parties.ts` and `genesis.ts` check what it says. */

import { demand } from '../../crypto/assert.js';
import type { ClusterFile } from './file-types.js';
import { requireKnownFormat } from './format.js';
import { readJson } from './json-text.js';
import { ADMINS_MAX, MEMBERS_MAX, PARTITIONS_MAX } from './limits.js';
import { partitionsShape } from './partitions/layout.js';
import { replicasShape } from './replica-list.js';
import * as shape from './shape.js';

export const CLUSTER_FORMAT = 1;
const RESTORES_MAX = 100;

/** Room for a header that lists every member, with the signatures of all. */
const hex = shape.hex(1, 2 ** 16);
// Destructuring would keep all of `shape` in a bundle.
const string = shape.string;
const fileShape: shape.Shape<ClusterFile> = shape.exactly({
  format: shape.oneOf(CLUSTER_FORMAT),
  members: shape.list(
    shape.exactly({ name: string, key: string, address: string }),
    1,
    MEMBERS_MAX,
  ),
  admins: shape.list(string, 1, ADMINS_MAX),
  threshold: shape.wholeNumber(1),
  clients: shape.list(string),
  partitions: shape.optional(partitionsShape),
  changes: shape.optional(shape.list(hex)),
  addresses: shape.optional(shape.record(string)),
  webSockets: shape.optional(shape.record(string)),
  replicas: shape.optional(replicasShape),
  restoredFrom: shape.optional(
    shape.exactly({
      cluster: (json, path): ClusterFile => fileShape(json, path),
      headers: shape.list(hex, 1, PARTITIONS_MAX),
      nonce: hex,
    }),
  ),
});

/** Takes the file's bytes, its text or its parsed JSON. @throws VerificationError */
export function toClusterFile(contents: unknown): ClusterFile {
  const isText = typeof contents === 'string' || contents instanceof Uint8Array;
  const json = isText ? readJson(contents) : contents;
  requireKnownFormat('it', shape.formatOf(json), CLUSTER_FORMAT);
  demand(restoresIn(json) <= RESTORES_MAX, `it names over ${RESTORES_MAX} restores`);
  return fileShape(json);
}

/** Counted before the file is read, which is done by recursion. */
function restoresIn(json: unknown): number {
  type Nested = { restoredFrom?: { cluster?: Nested } | null } | null | undefined;
  let count = 0;
  for (let file = json as Nested; file?.restoredFrom && count <= RESTORES_MAX; count++)
    file = file.restoredFrom.cluster;
  return count;
}

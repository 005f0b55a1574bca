import { parseCluster } from '../../../dist/client/protocol/cluster.js';
import { decodeHeader, executionOf } from '../../../dist/client/protocol/header.js';
import { toHex } from '../../../dist/crypto/bytes.js';
import { attestationStatement } from '../../../dist/crypto/certificate.js';
import { Tag, hashFields } from '../../../dist/crypto/hash.js';
import { listLeafHash } from '../../../dist/crypto/merkle-list.js';

/** The values on the way through a receipt, as Veridur's own code has them. */
export function vectorsOf({ proof }, clusterFile) {
  const bytesOf = (hex) => new Uint8Array(Buffer.from(hex, 'hex'));
  const { id, group } = parseCluster(clusterFile, 'the cluster file');
  const header = decodeHeader(group, bytesOf(proof.header));
  const vectors = {
    'H(0x11, "ab", 5, "")': hashFields(Tag.treeLeaf, ['ab', 5, '']),
    'cluster id': id,
    batch_digest: header.batchDigest,
    'header hash': header.hash,
    statement: attestationStatement({ ...group, epoch: header.epoch }, executionOf(header)),
    'leaf hash': listLeafHash(bytesOf(proof.outcome)),
    outcomes_root: header.outcomes.root,
    'H(0x22, transaction)': hashFields(Tag.transaction, [bytesOf(proof.transaction)]),
  };
  return Object.entries(vectors).map(([name, hash]) => `${name.padEnd(21)} ${toHex(hash)}`);
}

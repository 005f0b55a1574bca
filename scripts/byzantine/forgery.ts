/** Lies that hold together, so that only the count of signatures gives them away. */

import type { ReadReply, SignedHeader } from '../../client/protocol/generated/wire.js';
import {
  type HeaderFields,
  createHeader,
  decodeHeader,
  executionOf,
} from '../../client/protocol/header.js';
import { decodeEntry } from '../../client/protocol/transaction.js';
import { attestationStatement, toCertificate, witnessCount } from '../../crypto/certificate.js';
import type { Hash } from '../../crypto/hash.js';
import { splitHashes } from '../../crypto/merkle-list.js';
import { branchHash, leafHash } from '../../crypto/tree/nodes.js';
import { foldShape } from '../../crypto/tree/shape.js';
import type { Villain } from './tampering.js';

/** A changed header, signed by every Byzantine node, and made up to f+1 by repeating one of them. */
export function forgeHeader(
  villain: Villain,
  genuine: SignedHeader,
  changes: Partial<HeaderFields>,
): SignedHeader {
  const { group } = villain.cluster;
  const header = createHeader(group, { ...decodeHeader(group, genuine.header), ...changes });
  const statement = attestationStatement(group, executionOf(header));
  const signers = [villain.signer, ...villain.accomplices];
  while (signers.length < witnessCount(group.members.length)) signers.push(villain.signer);
  const certificate = toCertificate(
    signers.map((signer) => ({
      member: group.members.indexOf(signer.publicKey),
      signature: signer.sign(statement),
    })),
  );
  return { header: header.bytes, certificate };
}

/** The state root that a reply's proof leads to. */
export function rootOf({ shape, hidden, leaves }: ReadReply): Hash {
  return foldShape(shape, splitHashes(hidden), leaves.map(decodeEntry), {
    hidden: (hash) => hash,
    leaf: leafHash,
    branch: branchHash,
  });
}

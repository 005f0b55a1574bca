/** Lies that hold together, so that only the count of signatures gives them away. */

import type { SignedHeader } from '../../client/protocol/generated/wire.js';
import {
  type HeaderFields,
  createHeader,
  decodeHeader,
  executionOf,
} from '../../client/protocol/header.js';
import { attestationStatement, toCertificate, witnessCount } from '../../crypto/certificate.js';
import type { Villain } from './tampering.js';

/** A changed header, signed by every Byzantine node, and made up to f+1 by repeating one of them. */
export function forgeHeader(
  villain: Villain,
  genuine: SignedHeader,
  changes: Partial<HeaderFields>,
): SignedHeader {
  const { cluster } = villain;
  const fields = decodeHeader(cluster.group, genuine.header);
  const { group } = cluster.rosters[changes.roster ?? fields.roster] ?? cluster;
  const header = createHeader(group, { ...fields, ...changes });
  const statement = attestationStatement({ ...group, epoch: header.epoch }, executionOf(header));
  const signers = [villain.signer, ...villain.accomplices];
  while (signers.length < witnessCount(group.members.length)) signers.push(villain.signer);
  const certificate = toCertificate(
    signers.map((signer) => ({
      member: Math.max(0, group.members.indexOf(signer.publicKey)),
      signature: signer.sign(statement),
    })),
  );
  return { header: header.bytes, certificate };
}

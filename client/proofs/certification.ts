/** What every proof file has: bytes as JSON, and a header that the cluster file vouches for. */

import * as z from 'zod';
import { decodeCanonical, demand } from '../../crypto/assert.js';
import {
  type ByteString,
  type Bytes,
  fromHex,
  toByteString,
  toBytes,
  toHex,
} from '../../crypto/bytes.js';
import { encode, toText } from '../encoding.js';
import { type Cluster, clusterAt, makerOf } from '../protocol/cluster.js';
import { SignedHeader } from '../protocol/generated/wire.js';
import { type Snapshot, decodeHeader, verifySnapshot } from '../protocol/header.js';
import { MEMBERS_MAX } from '../protocol/limits.js';
import { withChanges } from '../protocol/roster.js';
import type { BlockClaims, Certification, Shown } from './types.js';

export const PROOF_FORMAT = 1;

export const hexSchema = z
  .string()
  .refine((digits) => digits.length % 2 === 0 && !/[^0-9a-f]/.test(digits), 'it is not hex');
export const shownSchema = z.union([
  z.string().refine((text) => text.isWellFormed(), 'it is not Unicode'),
  z.strictObject({ hex: hexSchema }),
]);
export const certificationShape = {
  changes: z.array(hexSchema),
  header: hexSchema,
  signatures: z
    .array(z.strictObject({ member: z.uint32(), signature: hexSchema }))
    .max(MEMBERS_MAX),
};

export const hexOf = (bytes: Uint8Array): string => toHex(toByteString(bytes));
export const bytesOf = (hex: string): Bytes => toBytes(fromHex(hex));

export function toShown(bytes: ByteString): Shown {
  const text = toText(bytes);
  return encode(text, 'text') === bytes ? text : { hex: toHex(bytes) };
}

export function fromShown(shown: Shown): ByteString {
  return typeof shown === 'string' ? encode(shown, 'text') : fromHex(shown.hex);
}

export function toCertification(cluster: Cluster, snapshot: Snapshot): Certification {
  const { changes } = clusterAt(cluster, snapshot.height);
  return {
    changes: changes.slice(0, snapshot.roster).map((signed) => hexOf(SignedHeader.encode(signed))),
    header: hexOf(snapshot.bytes),
    signatures: snapshot.certificate.map(({ member, signature }) => ({
      member,
      signature: hexOf(signature),
    })),
  };
}

/** @throws VerificationError unless f+1 of those who were members at the time signed the header. */
export function verifyCertification(cluster: Cluster, proof: Certification): Snapshot {
  const header = bytesOf(proof.header);
  const changes = proof.changes.map((hex) =>
    decodeCanonical(SignedHeader, bytesOf(hex), 'a change'),
  );
  const certificate = proof.signatures.map(({ member, signature }) => ({
    member,
    signature: bytesOf(signature),
  }));
  const maker = withChanges(makerOf(cluster, header), changes);
  const snapshot = verifySnapshot(maker, { header, certificate });
  // A cluster file that knows them all would let one stand in for another.
  const isInOrder = changes.every(
    (change, index) => decodeHeader(maker.group, change.header).roster === index,
  );
  demand(
    isInOrder && changes.length === snapshot.roster,
    'its changes of members are not those before its block',
  );
  return snapshot;
}

export function blockClaims(cluster: Cluster, { height, timeMs }: Snapshot): BlockClaims {
  return { format: PROOF_FORMAT, cluster: toHex(clusterAt(cluster, height).id), height, timeMs };
}

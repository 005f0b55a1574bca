import { toEvidence } from '../../../dist/client/protocol/evidence-file.js';
import { verifyConflict } from '../../../dist/client/protocol/evidence.js';
import { toBytes } from '../../../dist/crypto/bytes.js';
import { attestationStatement, prepareStatement } from '../../../dist/crypto/certificate.js';
import { NODES, cluster } from '../fixtures.js';

export const hash = (letter) => letter.repeat(32);

export function vote(signer, letter, { group = cluster.group, view = 0, sequence = 1 } = {}) {
  const assignment = { view, sequence, digest: hash(letter) };
  const signature = signer.sign(prepareStatement(group, assignment));
  return { type: 'prepare', ...assignment, signature };
}

export function attestation(signer, letter, { group = cluster.group, sequence = 1 } = {}) {
  const execution = { sequence, batchDigest: hash('b'), result: hash(letter) };
  const signature = signer.sign(attestationStatement(group, execution));
  return { type: 'attestation', ...execution, signature };
}

/** These messages, laid at a member's door. The first says what they are about. */
export function testimonyOf(member, messages, fields = {}) {
  const [{ view, sequence }] = messages;
  const statements = messages.map(({ digest, batchDigest = digest, result = '', signature }) => ({
    batchDigest: toBytes(batchDigest),
    headerHash: toBytes(result),
    signature,
  }));
  return { roster: 0, member, epoch: 0, view, sequence, statements, ...fields };
}

/** True evidence, from the first epoch of one of the cluster's rosters. */
export function twoOf(sign, member, given = cluster, roster = 0) {
  const { group } = given.rosters[roster];
  const signer = NODES.find(({ publicKey }) => publicKey === group.members[member]);
  const messages = ['x', 'y'].map((letter) => sign(signer, letter, { group }));
  return testimonyOf(member, messages, { roster, epoch: group.epoch });
}

export const fileOf = (testimony, given = cluster) =>
  toEvidence(given, verifyConflict(given, testimony));

import {
  createHeader,
  executionOf,
  genesisHeader,
  verifySnapshot,
} from '../../../dist/client/protocol/header.js';
import { attestationStatement } from '../../../dist/crypto/certificate.js';
import { certify, groupOf, signerNumber } from '../../crypto/fixtures.js';

const { group, signers } = groupOf(4);
export { group };
export function trustIn(group) {
  const genesis = genesisHeader(group);
  return { group, genesis, rosters: [{ group, base: genesis }] };
}
export const trusted = trustIn(group);
export const client = signerNumber(9);

/** A header at height 1 unless `fields` say otherwise, with the signatures of `members`. */
export function signedHeader(fields = {}, members = [0, 1], inGroup = group) {
  const header = createHeader(inGroup, { ...genesisHeader(inGroup), height: 1, ...fields });
  const statement = attestationStatement(inGroup, executionOf(header));
  return { header: header.bytes, certificate: certify(signers, statement, members) };
}

export function snapshotWith(fields) {
  return verifySnapshot(trusted, signedHeader(fields));
}

export function transactionWith(fields = {}) {
  return {
    signer: client.publicKey,
    nonce: 'n'.repeat(16),
    expiryMs: 1_800_000_000_000,
    reads: [],
    ranges: [],
    writes: [{ key: '\x01a', value: 'one' }],
    ...fields,
  };
}

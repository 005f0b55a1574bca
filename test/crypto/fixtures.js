import { backends, useBackend } from '../../dist/crypto/backend.js';
import { createSigner } from '../../dist/crypto/signature.js';

export const REJECTED = { name: 'VerificationError' };

/** A signer that is the same in every run. */
export function signerNumber(number) {
  return createSigner(new Uint8Array(32).fill(number + 1));
}

export function groupOf(size) {
  const signers = Array.from({ length: size }, (_, index) => signerNumber(index));
  const members = signers.map(({ publicKey }) => publicKey);
  return { signers, group: { clusterId: 'c'.repeat(32), partition: 0, epoch: 0, members } };
}

export function certify(signers, statement, members) {
  return members.map((member) => ({ member, signature: signers[member].sign(statement) }));
}

/** Defines a suite once for each back end, with the process switched to it. */
export function describeOnEveryBackend(title, defineSuite) {
  for (const backend of backends) {
    describe(`${title}, on ${backend.name}`, () => {
      before(() => useBackend(backend));
      after(() => useBackend(backends[0]));
      defineSuite(backend);
    });
  }
}

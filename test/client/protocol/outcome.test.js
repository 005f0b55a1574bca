import assert from 'node:assert/strict';
import { Verdict } from '../../../dist/client/protocol/generated/ledger.js';
import { encodeOutcome, verifyOutcome } from '../../../dist/client/protocol/outcome.js';
import { MerkleList, joinHashes, listLeafHash } from '../../../dist/crypto/merkle-list.js';
import { REJECTED } from '../../crypto/fixtures.js';
import { singleByteChanges } from '../../support/properties.js';
import { rejectedFor } from '../assertions.js';
import { snapshotWith } from './fixtures.js';

function blockOf(height, outcomes) {
  const encoded = outcomes.map(encodeOutcome);
  const list = new MerkleList(encoded.map(listLeafHash));
  return {
    snapshot: snapshotWith({ height, outcomes: { root: list.root, size: outcomes.length } }),
    proofs: encoded.map((outcome, index) => ({
      outcome,
      index,
      path: joinHashes(list.path(index)),
    })),
  };
}

describe('the proof of an outcome', () => {
  const outcomes = [
    { id: 'a'.repeat(40), verdict: Verdict.committed, version: 4, cause: '' },
    { id: 'b'.repeat(40), verdict: Verdict.staleRead, version: 0, cause: '\x01key' },
    { id: 'c'.repeat(40), verdict: Verdict.committed, version: 5, cause: '' },
  ].map((outcome, approvalsLacking) => ({ ...outcome, approvalsLacking }));
  const { snapshot, proofs } = blockOf(1, outcomes);
  const aborted = outcomes[1];
  const NOT_IN_BLOCK = rejectedFor(/not in the certified block/);

  it('yields each commit and abort of the block', () => {
    assert.deepEqual(
      outcomes.map(({ id }, index) => verifyOutcome(id, snapshot, proofs[index])),
      outcomes,
    );
  });

  it('is rejected when true, but of another transaction', () => {
    assert.throws(
      () => verifyOutcome(aborted.id, snapshot, proofs[0]),
      rejectedFor(/another transaction/),
    );
  });

  it('is rejected when true, but of another height', () => {
    const next = blockOf(2, [{ ...outcomes[0], id: 'd'.repeat(40) }]);
    assert.throws(() => verifyOutcome(aborted.id, next.snapshot, proofs[1]), NOT_IN_BLOCK);
  });

  it('cannot turn an abort into a commit', () => {
    const outcome = encodeOutcome({ ...aborted, verdict: Verdict.committed, cause: '' });
    assert.throws(
      () => verifyOutcome(aborted.id, snapshot, { ...proofs[1], outcome }),
      NOT_IN_BLOCK,
    );
  });

  it('is rejected with any byte or its index changed', () => {
    const proof = proofs[1];
    const changes = [
      ...[...singleByteChanges(proof.outcome)].map((outcome) => ({ outcome })),
      ...[...singleByteChanges(proof.path), proof.path.subarray(1)].map((path) => ({ path })),
      ...[0, 2, 3, 5].map((index) => ({ index })),
    ];
    for (const change of changes) {
      assert.throws(() => verifyOutcome(aborted.id, snapshot, { ...proof, ...change }), REJECTED);
    }
  });
});

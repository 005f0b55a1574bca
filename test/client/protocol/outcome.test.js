import assert from 'node:assert/strict';
import { Verdict } from '../../../dist/client/protocol/generated/ledger.js';
import { encodeOutcome, verifyOutcome } from '../../../dist/client/protocol/outcome.js';
import { fromUint64 } from '../../../dist/crypto/bytes.js';
import { MerkleList, joinHashes, listLeafHash } from '../../../dist/crypto/merkle-list.js';
import { REJECTED } from '../../crypto/fixtures.js';
import { singleByteChanges } from '../../support/properties.js';
import { rejectedFor } from '../assertions.js';
import { snapshotWith } from './fixtures.js';

const TIME_MS = 1000;
const idOf = (letter, expiryMs = TIME_MS) => fromUint64(expiryMs) + letter.repeat(32);

function blockOf(height, outcomes) {
  const encoded = outcomes.map(encodeOutcome);
  const list = new MerkleList(encoded.map(listLeafHash));
  return {
    snapshot: snapshotWith({
      height,
      timeMs: TIME_MS,
      outcomes: { root: list.root, size: outcomes.length },
    }),
    proofs: encoded.map((outcome, index) => ({
      outcome,
      index,
      path: joinHashes(list.path(index)),
    })),
  };
}

describe('the proof of an outcome', () => {
  const outcomes = [
    { id: idOf('a'), verdict: Verdict.committed, version: 4, cause: '' },
    { id: idOf('b'), verdict: Verdict.staleRead, version: 0, cause: '\x01key' },
    { id: idOf('c'), verdict: Verdict.committed, version: 5, cause: '' },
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
    const next = blockOf(2, [{ ...outcomes[0], id: idOf('d') }]);
    assert.throws(() => verifyOutcome(aborted.id, next.snapshot, proofs[1]), NOT_IN_BLOCK);
  });

  it('is rejected from a block that could not have decided the transaction', () => {
    for (const expiryMs of [TIME_MS - 1, TIME_MS + 3_600_000]) {
      const id = idOf('e', expiryMs);
      const block = blockOf(2, [{ ...outcomes[0], id }]);
      assert.throws(() => verifyOutcome(id, block.snapshot, block.proofs[0]), rejectedFor(/time/));
    }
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

import assert from 'node:assert/strict';
import { SubmissionBody } from '../../../dist/client/protocol/generated/ledger.js';
import { SUBMISSION_BYTES_MAX, WORK_MAX } from '../../../dist/client/protocol/limits.js';
import { signSubmission, verifySubmission } from '../../../dist/client/protocol/submission.js';
import { unlessRejected } from '../../../dist/crypto/assert.js';
import { signerNumber } from '../../crypto/fixtures.js';
import { singleByteChanges } from '../../support/properties.js';
import { rejectedFor } from '../assertions.js';
import { client, group, transactionWith } from './fixtures.js';

describe('a submission', () => {
  const pair = [transactionWith(), transactionWith({ nonce: 'm'.repeat(16) })];
  const { payload, ids } = signSubmission(group, client, pair);
  const signAndVerify = (transactions, signer = client) =>
    verifySubmission(group, signSubmission(group, signer, transactions).payload);

  it('yields its signer, and its transactions under the ids that the client expects', () => {
    const { signer, transactions, work } = verifySubmission(group, payload);
    assert.deepEqual([signer, work], [client.publicKey, 2]);
    assert.deepEqual(
      transactions.map(({ id }) => id),
      ids,
    );
    assert.notEqual(ids[0], ids[1]);
  });

  it('is void in another cluster or partition, but outlives an epoch', () => {
    for (const other of [{ clusterId: 'x'.repeat(32) }, { partition: 1 }]) {
      assert.throws(
        () => verifySubmission({ ...group, ...other }, payload),
        rejectedFor(/signature/),
      );
    }
    assert.equal(verifySubmission({ ...group, epoch: 1 }, payload).signer, client.publicKey);
  });

  it('cannot have its transactions dropped, repeated or reordered', () => {
    const body = SubmissionBody.decode(payload);
    const [first, second] = body.transactions;
    for (const transactions of [[first], [second, first], [first, second, second]]) {
      const edited = SubmissionBody.encode({ ...body, transactions });
      assert.throws(() => verifySubmission(group, edited), rejectedFor(/signature/));
    }
  });

  it("cannot carry a transaction in another's name", () => {
    assert.throws(() => signAndVerify(pair, signerNumber(8)), rejectedFor(/another signer/));
  });

  it('is rejected, or means the same, when any byte is changed', () => {
    const single = signSubmission(group, client, [transactionWith()]).payload;
    const truth = verifySubmission(group, single);
    for (const changed of singleByteChanges(single)) {
      assert.deepEqual(unlessRejected(() => verifySubmission(group, changed)) ?? truth, truth);
    }
  });

  it('holds 1 to 1,000 transactions', () => {
    const many = (count) => Array(count).fill(transactionWith());
    assert.throws(() => signAndVerify([]), rejectedFor(/empty/));
    assert.equal(signAndVerify(many(1000)).transactions.length, 1000);
    assert.throws(() => signAndVerify(many(1001)), rejectedFor(/do not decode/));
  });

  it('is bounded in work, which counts the rows that ranges declare, and in bytes', () => {
    const scanning = (rows) =>
      transactionWith({ writes: [], ranges: [{ gte: 'a', lt: 'b', rows, digest: '' }] });
    assert.equal(signAndVerify([scanning(WORK_MAX)]).work, WORK_MAX);
    assert.throws(
      () => signAndVerify([scanning(WORK_MAX), scanning(0)]),
      rejectedFor(/too many keys/),
    );
    const writes = [{ key: 'a', value: 'v'.repeat(SUBMISSION_BYTES_MAX) }];
    assert.throws(() => signAndVerify([transactionWith({ writes })]), rejectedFor(/too large/));
  });
});
